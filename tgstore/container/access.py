"""Who may use a file, and how to hand that on to the file that replaces it."""

import errno
import os
import struct
from contextlib import suppress
from functools import reduce
from operator import and_
from typing import NamedTuple

# Linux keeps a POSIX access control list (ACL) in this attribute: a version, then the entries.
_ACL = "system.posix_acl_access"
_ACL_VERSION = struct.pack("<I", 2)
_ENTRY = struct.Struct("<HHI")
_OWNER, _NAMED_USER, _GROUP, _NAMED_GROUP, _MASK, _OTHERS = 1, 2, 4, 8, 16, 32
_READ, _ALL = 0o4, 0o7


class Entry(NamedTuple):
    whom: int
    rights: int
    id: int = 0xFFFFFFFF


class Access(NamedTuple):
    """A plain mode is an ACL of three entries."""

    owner: int
    group: int
    entries: list[Entry]


def access_of(path: str) -> Access | None:
    """None if there is no such file, or the system has no POSIX rights."""
    if os.name != "posix":
        return None
    try:
        status = os.stat(path)
        entries = _read_acl(path)
    except FileNotFoundError:
        return None
    mode = status.st_mode
    plain = [Entry(_OWNER, mode >> 6 & 7), Entry(_GROUP, mode >> 3 & 7), Entry(_OTHERS, mode & 7)]
    return Access(status.st_uid, status.st_gid, entries or plain)


def grant(descriptor: int, access: Access) -> None:
    """Give our own file as much of `access` as we may, and nobody else more than that."""
    with suppress(OSError):  # some file systems have no modes
        os.fchmod(descriptor, 0o600)  # so that no step on the way opens it to the wrong group
    with suppress(OSError):  # we may not be in that group
        os.fchown(descriptor, -1, access.group)
    entries = access.entries
    if os.fstat(descriptor).st_gid != access.group:
        entries = _for_another_group(entries)
    # The writer must read the file back, and an owner can take that right anyway.
    entries = _changed(entries, {_OWNER: _shared(entries, _OWNER) | _READ})
    with suppress(OSError):  # then it stays private
        if not _write_acl(descriptor, entries):
            _remove_acl(descriptor)  # the folder's default ACL, which a mode would switch on
            os.fchmod(descriptor, _mode_within(entries))
    with suppress(OSError):  # only root gives files away
        os.fchown(descriptor, access.owner, -1)


def acts_as_owner(path: str) -> bool:
    """Whether this process owns the file, or is privileged to do what its owner may."""
    if not hasattr(os, "O_NOATIME"):
        return os.geteuid() in (0, os.stat(path).st_uid)
    try:  # Linux allows this flag on just that condition, which ids alone do not tell
        os.close(os.open(path, os.O_RDONLY | os.O_NONBLOCK | os.O_NOATIME))
    except OSError:
        return False
    return True


def _shared(entries: list[Entry], *whom: int) -> int:
    """The rights that all of these entries give, once the mask is applied."""
    mask = next((entry.rights for entry in entries if entry.whom == _MASK), _ALL)
    rights = (
        entry.rights & (_ALL if entry.whom in (_OWNER, _OTHERS) else mask)
        for entry in entries
        if entry.whom in whom
    )
    return reduce(and_, rights, _ALL)


def _changed(entries: list[Entry], rights: dict[int, int]) -> list[Entry]:
    return [entry._replace(rights=rights.get(entry.whom, entry.rights)) for entry in entries]


def _for_another_group(entries: list[Entry]) -> list[Entry]:
    """The new group's members may have been in any group or none; the old one's become others."""
    group = _shared(entries, _GROUP, _NAMED_GROUP, _OTHERS)
    return _changed(entries, {_GROUP: group, _OTHERS: _shared(entries, _GROUP, _OTHERS)})


def _mode_within(entries: list[Entry]) -> int:
    """Without an ACL, those whom it names count as the group or as others."""
    group = _shared(entries, _GROUP, _NAMED_USER)
    others = _shared(entries, _OTHERS, _NAMED_USER, _NAMED_GROUP)
    return _shared(entries, _OWNER) << 6 | group << 3 | others


def _read_acl(path: str) -> list[Entry]:
    try:
        acl = os.getxattr(path, _ACL) if hasattr(os, "getxattr") else b""
    except OSError as error:
        if error.errno not in (errno.ENODATA, errno.ENOTSUP):
            raise
        return []
    return [Entry(*fields) for fields in _ENTRY.iter_unpack(acl[len(_ACL_VERSION) :])]


def _write_acl(descriptor: int, entries: list[Entry]) -> bool:
    """False if a mode says as much, or if the system refuses, as for an id that it cannot map."""
    if len(entries) == 3:
        return False
    try:
        os.setxattr(descriptor, _ACL, _ACL_VERSION + b"".join(_ENTRY.pack(*e) for e in entries))
    except OSError:
        return False
    return True


def _remove_acl(descriptor: int) -> None:
    try:
        if hasattr(os, "removexattr"):
            os.removexattr(descriptor, _ACL)
    except OSError as error:
        if error.errno not in (errno.ENODATA, errno.ENOTSUP):
            raise
