"""What a store says about itself in the file's properties."""

from dataclasses import asdict, dataclass
from typing import Any, Self

from tgstore.errors import CorruptError, VersionError
from tgstore.psi.codecs import SMALL_CODEC, SPARSEST_SAMPLE
from tgstore.psi.term import TermProperties
from tgstore.timelines.layout import TimelineProperties
from tgstore.values.times import EARLIEST, FOREVER, TimeType

TERM_NAMES = ("source", "target", "start", "end")
ENDINGS = ("stored", "same-end", "same-length")
MOST_CONTACTS = 1 << 40


@dataclass(frozen=True)
class VertexTableProperties:
    rows: int  # the vertices that have one
    attributes: list[Any]


@dataclass(frozen=True)
class Properties:
    """Times and lengths are keys. `longest` is FOREVER where no bound is known."""

    contacts: int
    vertices: int
    edges: int
    directed: bool
    labels: bool
    time: TimeType
    first_start: int
    last_end: int
    longest: int  # with "same-length", every contact's length; with "same-end", unused
    ending: str
    ends_rise: bool  # within each edge, a contact that starts later never ends earlier
    tag_end_bits: int
    ring: tuple[TermProperties, ...]
    attributes: list[Any]
    trimmed: bool = False  # some label lost spaces around it
    timelines: TimelineProperties | None = None
    vertex_table: VertexTableProperties | None = None

    @property
    def terms(self) -> int:
        return len(self.ring)

    @property
    def codec(self) -> str:
        """The target's. With `optimize="speed"`, other terms may have a quicker one."""
        return self.ring[1].codec

    @property
    def sample(self) -> int:
        return self.ring[1].sample

    @property
    def optimize(self) -> str:
        """The value of `optimize=` that gives this layout."""
        return "speed" if self.timelines else "size" if self.codec == SMALL_CODEC else "default"

    @property
    def kind(self) -> str:
        """The kind of graph, in words."""
        if self.ending == "same-length":
            contacts = "contacts of one length" if self.longest else "events"
        elif self.ending == "same-end":
            contacts = "contacts with one end (incremental)"
        else:
            contacts = "intervals"
        return f"{'directed' if self.directed else 'undirected'} {contacts}"

    def to_json(self) -> dict[str, Any]:
        described = {**asdict(self), "time": self.time.to_json()}
        absent = {name for name in ("trimmed", "timelines", "vertex_table") if not described[name]}
        return {name: value for name, value in described.items() if name not in absent}

    @classmethod
    def from_json(cls, properties: dict[str, Any], has_vertex_table: bool = False) -> Self:
        contacts = integer_field(properties, "contacts", 0, MOST_CONTACTS)
        least = min(contacts, 1)
        ending = typed_field(properties, "ending", str)
        if ending not in ENDINGS:
            raise VersionError(
                f"the store's contacts end as {ending!r}; upgrade tgstore to read it"
            )
        ring = tuple(
            TermProperties(
                typed_field(term, "codec", str),
                integer_field(term, "sample", 1, SPARSEST_SAMPLE),
                integer_field(term, "symbols", least, contacts),
                integer_field(term, "samples", 0, contacts),
            )
            for term in typed_field(properties, "ring", list)
        )
        if len(ring) != (4 if ending == "stored" else 3):
            raise CorruptError(f"the property ring has {len(ring)} terms")
        table = _vertex_table(properties) if has_vertex_table else None
        rows, most = table.rows if table else 0, ring[0].symbols + ring[1].symbols
        return cls(
            contacts=contacts,
            vertices=integer_field(properties, "vertices", max(least, rows), most + rows),
            edges=integer_field(properties, "edges", least, contacts),
            directed=typed_field(properties, "directed", bool),
            labels=typed_field(properties, "labels", bool),
            time=TimeType.from_json(properties.get("time")),
            first_start=integer_field(properties, "first_start", EARLIEST, FOREVER),
            last_end=integer_field(properties, "last_end", EARLIEST, FOREVER),
            longest=integer_field(properties, "longest", 0, FOREVER - (ending == "same-length")),
            ending=ending,
            ends_rise=typed_field(properties, "ends_rise", bool),
            tag_end_bits=integer_field(properties, "tag_end_bits", 0, 7 if len(ring) == 4 else 0),
            ring=ring,
            attributes=typed_field(properties, "attributes", list),
            trimmed="trimmed" in properties and typed_field(properties, "trimmed", bool),
            timelines=_timelines(properties, contacts) if "timelines" in properties else None,
            vertex_table=table,
        )


def _vertex_table(properties: dict[str, Any]) -> VertexTableProperties:
    described = typed_field(properties, "vertex_table", dict)
    rows = integer_field(described, "rows", 0, MOST_CONTACTS)
    return VertexTableProperties(rows, typed_field(described, "attributes", list))


def _timelines(properties: dict[str, Any], contacts: int) -> TimelineProperties:
    described = typed_field(properties, "timelines", dict)
    return TimelineProperties(
        integer_field(described, "step", 1, FOREVER),
        integer_field(described, "time_width", 0, 64),
        integer_field(described, "least", EARLIEST, FOREVER),
        integer_field(described, "numbers", 0, 2 * contacts),
    )


def typed_field(properties: Any, name: str, kind: type) -> Any:
    if not isinstance(properties, dict) or type(properties.get(name)) is not kind:
        raise CorruptError(f"the property {name} is missing or of the wrong type")
    return properties[name]


def integer_field(properties: Any, name: str, least: int, most: int) -> int:
    value = typed_field(properties, name, int)
    if not least <= value <= most:
        raise CorruptError(f"the property {name} is out of range")
    return value
