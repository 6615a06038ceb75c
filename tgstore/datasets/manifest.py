"""The file that says which parts a dataset has. See format_spec/datasets.md."""

import json
import os
import re
import stat
import zlib
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from tgstore.container.head import damaged, read_json
from tgstore.container.mapping import READ_FLAGS
from tgstore.errors import CorruptError, NotAStoreError, VersionError
from tgstore.index.properties import MOST_CONTACTS, integer_field, typed_field
from tgstore.remote.url import Url, within
from tgstore.values.attributes import ROW
from tgstore.values.attributes.types import is_known
from tgstore.values.times import EARLIEST, FOREVER, TimeType

MANIFEST = "tgstore.manifest"
VERSION = 2
MOST_PARTS = 4096
PART_SIZE = 100_000_000  # contacts that a writer gives a part at most, unless told otherwise
MOST_ROWS = 1 << 56
LONGEST_MANIFEST = 16 << 20
PART_NAME = re.compile(r"part-[0-9a-f]{16}\.tgs")
MASKS_NAME = re.compile(r"masks-[0-9a-f]{16}\.bits")

_MAGIC = b"tgstore dataset "
_OPTIONAL = ("mask", "keys", "compact", "reading", "vertex_parts")  # left out if empty


@dataclass(frozen=True)
class Mask:
    """The file that says which contacts of a part are `hidden`, and how many."""

    name: str
    identity: str
    hidden: int


@dataclass(frozen=True)
class Part:
    """What the manifest says of one store, hidden contacts included.

    Times are keys, and 0 if it has no contacts.
    """

    name: str
    identity: str
    contacts: int
    first_start: int
    last_start: int
    last_end: int
    longest: int  # no contact is longer; FOREVER where no bound is known
    first_row: int  # no contact comes from an earlier row of the input
    mask: Mask | None = None

    @property
    def shown(self) -> int:
        return self.contacts - (self.mask.hidden if self.mask else 0)

    @property
    def size(self) -> int:
        return size_of(self.identity)

    @property
    def section(self) -> str:
        """That of its mask, in a file of masks."""
        return self.name[len("part-") : -len(".tgs")]

    @property
    def files(self) -> dict[str, str]:
        """The identity of each, by its name."""
        return {each.name: each.identity for each in (self, self.mask) if each}


@dataclass(frozen=True)
class VertexPart:
    """A store with no contacts, and so many `rows` in its vertex table."""

    name: str
    identity: str
    rows: int


def size_of(identity: str) -> int:
    """In bytes."""
    return int(identity.partition("-")[0], 16)


@dataclass(frozen=True)
class Attribute:
    """A part has it with this type, or else lacks it; `nulls` counts those contacts too,
    and hidden ones."""

    name: str
    type: str
    nulls: int


@dataclass(frozen=True)
class Manifest:
    """Of equal contacts, those of an earlier part come first. Row numbers are stored as they are.

    There is always a part, and only a lone one may be empty.
    """

    directed: bool
    labels: bool
    trimmed: bool  # some label, in any part, lost spaces around it
    time: TimeType
    attributes: tuple[Attribute, ...]  # without the row numbers
    row_numbers: bool
    rows: int  # of the input so far, skipped ones included
    parts: tuple[Part, ...]
    options: dict[str, Any] = field(default_factory=dict)
    sides: tuple[int, ...] = ()  # with a target offset: the range of the sources, then the targets
    keys: tuple[str, ...] = ()  # of the latest appends that had one, the oldest first
    compact: bool = False  # appends join parts by tiers
    reading: dict[str, Any] = field(default_factory=dict)  # a `Precedent`
    vertex_parts: tuple[VertexPart, ...] = ()  # a later one's row replaces an earlier one's

    @property
    def contacts(self) -> int:
        """Those that are shown."""
        return sum(part.shown for part in self.parts)

    @property
    def hidden(self) -> int:
        return sum(part.mask.hidden for part in self.parts if part.mask)

    @property
    def files(self) -> dict[str, str]:
        files = {name: identity for part in self.parts for name, identity in part.files.items()}
        return files | {part.name: part.identity for part in self.vertex_parts}

    @property
    def size(self) -> int:
        return sum(map(size_of, self.files.values()))

    @property
    def version(self) -> int:
        """The first that will do. Version 1 would show hidden contacts, and lose the rest."""
        return 2 if self.keys or self.hidden or self.vertex_parts else 1

    @property
    def kind(self) -> str:
        """The kind of graph, in words."""
        parts = f"{len(self.parts):,} part{'s' * (len(self.parts) > 1)}"
        return f"{'directed' if self.directed else 'undirected'} dataset of {parts}"

    @property
    def attribute_types(self) -> dict[str, str]:
        """As `Attributes.types` of one store would be."""
        types = {attribute.name: attribute.type for attribute in self.attributes}
        return {**types, ROW: "int64"} if self.row_numbers else types

    def to_bytes(self) -> bytes:
        described = {**_described(self), "time": self.time.to_json()}
        text = json.dumps(described, default=_described, allow_nan=False)
        body = text.replace('{"name"', '\n{"name"').encode() + b"\n"  # a line for each file
        return b"%s%d %08x\n%s" % (_MAGIC, self.version, zlib.crc32(body), body)


def _described(record: object) -> dict[str, Any]:
    return {name: value for name, value in vars(record).items() if value or name not in _OPTIONAL}


def has_manifest(folder: str) -> bool:
    return os.path.lexists(os.path.join(folder, MANIFEST))


def read_manifest(folder: str) -> Manifest:
    path = within(folder, MANIFEST)
    if isinstance(path, Url):
        return parse_manifest(path, path.get(0, LONGEST_MANIFEST + 1).data)
    os.stat(folder)  # a missing folder is an OSError, as a missing store is
    if not has_manifest(folder):
        raise NotAStoreError(
            f"{folder} is not a dataset, which is a folder with a {MANIFEST}; `tgstore append` "
            "makes one from data"
        )
    require_plain_file(path)
    with open(os.open(path, READ_FLAGS), "rb") as file:
        # Asking for the limit itself would allocate it.
        data = file.read(min(os.fstat(file.fileno()).st_size, LONGEST_MANIFEST + 1))
    return parse_manifest(path, data)


def require_plain_file(path: str) -> os.stat_result:
    """A link could lead out of the folder."""
    if not stat.S_ISREG((status := os.lstat(path)).st_mode):
        raise CorruptError(
            f"{path} is a link or no regular file, which a dataset may not hold; put the file "
            "itself there"
        )
    return status


@lru_cache(maxsize=1)  # a writer reads it several times, and it may list thousands of parts
def parse_manifest(path: str, data: bytes) -> Manifest:
    line, _, body = data.partition(b"\n")
    if not _MAGIC.startswith(data[: len(_MAGIC)]):
        raise NotAStoreError(f"{path} is not the manifest of a tgstore dataset")
    # A later version may lay out all the rest differently, so this comes before the checksum.
    version = re.match(rb"[1-9][0-9]{0,8}", line[len(_MAGIC) :])
    if version and int(version[0]) > VERSION:
        raise VersionError(
            f"{path} has format version {int(version[0])}, and this tgstore reads up to "
            f"{VERSION}; upgrade tgstore"
        )
    if len(data) > LONGEST_MANIFEST:
        raise damaged(path, "it is too long")
    if not version or line != b"%s%s %08x" % (_MAGIC, version[0], zlib.crc32(body)):
        raise damaged(path, "its checksum does not match")
    described = read_json(path, body)
    try:
        manifest = _manifest(described)
        if manifest.version > int(version[0]):
            raise CorruptError("its version does not fit what it holds")
        return manifest
    except CorruptError as error:
        raise damaged(path, str(error)) from None
    except VersionError as error:
        raise VersionError(f"{path}: {error}") from None


def _manifest(described: dict[str, Any]) -> Manifest:
    rows = integer_field(described, "rows", 0, MOST_ROWS)
    parts = tuple(_part(part, rows) for part in typed_field(described, "parts", list))
    if not 1 <= len(parts) <= MOST_PARTS:
        raise CorruptError(f"it lists {len(parts):,} parts, not 1 to {MOST_PARTS:,}")
    if len(parts) > 1 and not all(part.contacts for part in parts):
        raise CorruptError("it lists an empty part beside others")
    vertex_parts = tuple(
        VertexPart(*_file(part, PART_NAME, "a part"), integer_field(part, "rows", 0, MOST_CONTACTS))
        for part in _optional_field(described, "vertex_parts", list)
    )
    if len(vertex_parts) > MOST_PARTS:
        raise CorruptError(f"it lists more than {MOST_PARTS:,} vertex parts")
    if len({part.name for each in (parts, vertex_parts) for part in each}) < len(
        parts + vertex_parts
    ):
        raise CorruptError("it lists a part twice")
    contacts = sum(part.contacts for part in parts)
    manifest = Manifest(
        directed=typed_field(described, "directed", bool),
        labels=typed_field(described, "labels", bool),
        trimmed=typed_field(described, "trimmed", bool),
        time=TimeType.from_json(described.get("time")),
        attributes=tuple(
            _attribute(column, contacts) for column in typed_field(described, "attributes", list)
        ),
        row_numbers=typed_field(described, "row_numbers", bool),
        rows=rows,
        parts=parts,
        options=typed_field(described, "options", dict),
        sides=tuple(typed_field(described, "sides", list)),
        keys=tuple(_optional_field(described, "keys", list)),
        compact=_optional_field(described, "compact", bool),
        reading=_optional_field(described, "reading", dict),
        vertex_parts=vertex_parts,
    )
    if len(manifest.attribute_types) < len(manifest.attributes) + manifest.row_numbers:
        raise CorruptError("it lists an attribute twice")
    if [type(vertex) for vertex in manifest.sides] not in ([], [int] * 4):
        raise CorruptError("the property sides is invalid")
    if not {*map(type, manifest.keys)} <= {str}:
        raise CorruptError("the property keys is invalid")
    masks = {(part.mask.name, part.mask.identity) for part in parts if part.mask}
    if len(dict(masks)) < len(masks):
        raise CorruptError("it gives one file two identities")
    return manifest


def _optional_field(described: dict[str, Any], name: str, kind: type) -> Any:
    return typed_field(described, name, kind) if name in described else kind()


def _file(described: Any, pattern: re.Pattern[str], what: str) -> tuple[str, str]:
    name = typed_field(described, "name", str)
    if not pattern.fullmatch(name):
        raise CorruptError(f"{name!a:.80} is not the name of {what} in its own folder")
    identity = typed_field(described, "identity", str)
    if not re.fullmatch(r"[0-9a-f]{1,16}-[0-9a-f]{16}", identity):
        raise CorruptError(f"the identity of {name} is invalid")
    return name, identity


def _part(described: Any, rows: int) -> Part:
    name, identity = _file(described, PART_NAME, "a part")
    contacts, mask = integer_field(described, "contacts", 0, MOST_CONTACTS), None
    if "mask" in described:
        file = _file(described["mask"], MASKS_NAME, "a file of masks")
        mask = Mask(*file, integer_field(described["mask"], "hidden", 1, contacts - 1))
    first_start = integer_field(described, "first_start", EARLIEST, FOREVER)
    last_start = integer_field(described, "last_start", first_start, FOREVER)
    return Part(
        name=name,
        identity=identity,
        contacts=contacts,
        first_start=first_start,
        last_start=last_start,
        last_end=integer_field(described, "last_end", last_start, FOREVER),
        longest=integer_field(described, "longest", 0, FOREVER),
        first_row=integer_field(described, "first_row", 0, rows),
        mask=mask,
    )


def _attribute(described: Any, contacts: int) -> Attribute:
    name, kind = (typed_field(described, key, str) for key in ("name", "type"))
    if not is_known(kind):
        raise VersionError(f"the attribute {name!a} has the type {kind!a}; upgrade tgstore")
    return Attribute(name, kind, integer_field(described, "nulls", 0, contacts))
