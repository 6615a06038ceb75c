"""Who can use a file before and after it is replaced, as the system itself judges it."""

import errno
import os
import random
import shutil
import stat
import struct
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest
from container_files import read_sections, write_container

import tgstore
from tgstore.cli import inspect
from tgstore.container.reader import Container
from tgstore.container.writer import ContainerWriter
from tgstore.interop.output import open_output

pytestmark = pytest.mark.skipif(
    sys.platform != "linux" or os.geteuid() != 0, reason="acts as other users, so needs root"
)

OWNER, WRITER, NAMED, STRANGER = 61001, 61002, 61003, 61004
OLD_GROUP, NEW_GROUP, NAMED_GROUP, NO_GROUP = 62001, 62002, 62003, 62004
OLD, NEW = {"data": b"old"}, {"data": b"new"}
ACL = "system.posix_acl_access"


@contextmanager
def acting_as(user, *groups):
    before = os.getegid(), os.getgroups()
    try:
        os.setgroups(groups)
        os.setegid(groups[0])
        os.seteuid(user)
        yield
    finally:
        os.seteuid(0)
        os.setegid(before[0])
        os.setgroups(before[1])


@pytest.fixture
def path():
    """A store of OWNER's, in a folder that everybody can reach and write."""
    folder = Path(tempfile.mkdtemp())
    try:
        folder.chmod(0o777)
        write_container(folder / "a.tgs", OLD)
        try:
            os.chown(folder / "a.tgs", OWNER, OLD_GROUP)
        except OSError:
            pytest.skip("there are no other users here")
        yield folder / "a.tgs"
    finally:
        shutil.rmtree(folder)


def set_acl(path, user, group, named_group, mask, others, name=ACL):
    entries = [(1, 6, -1), (2, user, NAMED), (4, group, -1), (8, named_group, NAMED_GROUP)]
    entries += [(16, mask, -1), (32, others, -1)]
    try:
        os.setxattr(path, name, b"\2\0\0\0" + b"".join(struct.pack("<HHi", *e) for e in entries))
    except OSError:
        pytest.skip("this file system has no ACLs")


def rights(path):
    """Every (user, groups, right) that the system allows to those who own neither file."""
    allowed = set()
    for user in NAMED, STRANGER:
        for chosen in range(8):
            groups = [
                g for bit, g in enumerate([OLD_GROUP, NEW_GROUP, NAMED_GROUP]) if chosen >> bit & 1
            ]
            with acting_as(user, NO_GROUP, *groups):
                for right in os.R_OK, os.W_OK:
                    if os.access(path, right, effective_ids=True):
                        allowed.add((user, chosen, right))
    return allowed


def random_rights(path, count):
    """Give the file one mode or ACL after another. WRITER can read it, as it must to replace it."""
    rng = random.Random(0)
    for turn in range(count):
        path.unlink()
        write_container(path, OLD)
        os.chown(path, OWNER, OLD_GROUP)
        user, group, named_group, mask, others = (rng.choice([0, 4, 4, 6]) for _ in range(5))
        if turn % 3:
            set_acl(path, user, group, named_group, mask or 4, others)
        else:
            path.chmod(0o600 | group << 3 | others)
        yield rights(path)


def facts(path):
    status = path.stat()
    return status.st_uid, status.st_gid, stat.S_IMODE(status.st_mode)


def test_root_keeps_everything(path):
    for before in random_rights(path, 30):
        known = facts(path)
        write_container(path, NEW)
        assert (facts(path), rights(path)) == (known, before)


def test_a_member_of_the_group_keeps_all_but_the_owner(path):
    set_acl(path, user=6, group=4, named_group=0, mask=6, others=0)
    before = rights(path)
    with acting_as(WRITER, NEW_GROUP, OLD_GROUP):
        write_container(path, NEW)
    assert (facts(path), rights(path)) == ((WRITER, OLD_GROUP, 0o660), before)


@pytest.mark.parametrize("acl_is_refused", [False, True])
@pytest.mark.parametrize("groups", [[NEW_GROUP], [NEW_GROUP, OLD_GROUP]])
def test_nobody_gains_a_right(path, monkeypatch, groups, acl_is_refused):
    def refuse(*_):
        raise OSError(errno.EINVAL, "Invalid argument")

    for before in random_rights(path, 60):
        with monkeypatch.context() as patch, acting_as(OWNER, *groups):
            if acl_is_refused:
                patch.setattr(os, "setxattr", refuse)
            write_container(path, NEW)
        assert rights(path) <= before


@pytest.mark.parametrize(("old", "new"), [(0o640, 0o600), (0o664, 0o644), (0o604, 0o600)])
def test_another_group_gets_what_others_had(path, old, new):
    path.chmod(old)
    with acting_as(OWNER, NEW_GROUP):
        write_container(path, NEW)
    assert facts(path) == (OWNER, NEW_GROUP, new)


def test_the_folders_default_acl_is_for_new_files_only(path):
    path.chmod(0o640)
    before = rights(path)
    set_acl(path.parent, 6, 6, 6, 6, 0, "system.posix_acl_default")
    for each in path, path.with_name("new.tgs"):
        write_container(each, NEW)
    assert rights(path) == before
    assert (NAMED, 0, os.W_OK) in rights(path.with_name("new.tgs"))


def test_rights_withdrawn_during_a_build_stay_withdrawn(path):
    path.chmod(0o644)
    with ContainerWriter(path, 0, 9) as writer:
        path.chmod(0o600)
        writer.commit({})
    assert facts(path) == (OWNER, OLD_GROUP, 0o600)


def test_an_export_keeps_the_owner_too(path):
    path.write_bytes(b"text")
    path.chmod(0o640)
    with open_output(str(path), "another.tgs") as file:
        file.write(b"new text")
    assert facts(path) == (OWNER, OLD_GROUP, 0o640)


@pytest.mark.parametrize("folder_mode", [0o755, 0o1777], ids=["read-only", "sticky"])
def test_an_unwritable_output_is_told_before_any_input_is_read(path, folder_mode):
    contacts, read = ([1], [2], [3]), []

    def chunks():
        read.append(True)
        yield contacts

    tgstore.build(chunks(), path.with_name("b.tgs"))  # imports, which WRITER may not be able to do
    read.clear()
    path.chmod(0o666)
    path.parent.chmod(folder_mode)
    with acting_as(WRITER, NEW_GROUP), pytest.raises(PermissionError) as caught:
        tgstore.build(chunks(), path)
    assert (read, caught.value.filename, read_sections(path)) == ([], str(path), OLD)
    if folder_mode & stat.S_ISVTX:
        with acting_as(OWNER, OLD_GROUP):
            assert tgstore.build(contacts, path).num_contacts == 1


def test_residence_is_unknown_to_those_whom_the_system_misleads(path, capsys):
    tgstore.build(([1], [2], [3]), path)
    inspect.main([str(path)])
    assert "unknown" not in capsys.readouterr().out
    os.chown(path, OWNER, OLD_GROUP)
    path.chmod(0o464)
    for user, group, is_told in [
        (OWNER, NO_GROUP, True),
        (WRITER, OLD_GROUP, True),
        (STRANGER, NO_GROUP, False),
    ]:
        with acting_as(user, group):
            assert (Container(path).resident("source.B") is not None) == is_told
            inspect.main([str(path)])
        table = capsys.readouterr().out.partition("resident\n")[2]
        assert ("%" in table, "unknown" in table) == (is_told, not is_told)
