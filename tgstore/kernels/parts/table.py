"""The table of parts, and the search in it for those that a window can match.

    part = first_part(table, window)
    while part < table.count:
        ...
        part = next_part(table, window, part)

A label's key and a contact's position mean nothing outside their part. So between parts each
carries its part's number in its high bits, which for a file are zero.
"""

from tgstore.index.ring import Ring
from tgstore.jit import Bytes, Words, at_address, entry, inline, struct, words_on_stack
from tgstore.jit.dialect.intrinsics import choose
from tgstore.jit.dialect.objects import INTEGER, TEXT, Value
from tgstore.values.labels.front_coding import find_label

PART_SHIFT = 48
WITHIN_PART = (1 << PART_SHIFT) - 1

START_FROM, START_BEFORE, SURE_FROM, END_FROM = range(4)
"""The words of a `Window`."""

RING, FIRST_START, LAST_START, LAST_END, STARTED_FROM, STARTED_BY, ENDED_BY = range(7)
"""The words of a row. RING is an address, and 0 until the part is opened. STARTED_FROM is the first
start from this row on; the last two are the last start and end up to it. Those three rise however
the parts overlap, so they can be searched."""
ROW_WORDS = 7


@struct
class Table:
    frozen = True
    count: int
    rows: Words
    witness_of_all: Bytes  # a lone store's mapping
    directed: int
    has_labels: int
    keys_differ: int  # from part to part: there are labels, and several parts
    # For the shortcuts, which take and give the caller's own values.
    is_trimmed: int
    has_attributes: int
    time_scales: Words
    shortcut_capacity: int  # with 0 they decline every query


new_keys = words_on_stack(4)
_ring_at = at_address(Ring)


@inline
def _field(table: Table, part: int, field: int) -> int:
    return table.rows[ROW_WORDS * part + field]


@inline
def is_open(table: Table, part: int) -> bool:
    return _field(table, part, RING) != 0


@inline
def ring_of(table: Table, part: int) -> Ring:
    """Only of a part that is open."""
    return _ring_at(_field(table, part, RING))


@inline
def _lasts_until(window: Words, last_start: int, last_end: int) -> bool:
    """Whether contacts that start and end no later than this may be late enough to match."""
    is_alive = (last_start >= window[SURE_FROM]) | (last_end >= window[END_FROM])
    return is_alive & (last_start >= window[START_FROM])


@inline
def _may_match(table: Table, window: Words, part: int) -> bool:
    return _field(table, part, FIRST_START) < window[START_BEFORE] and _lasts_until(
        window, _field(table, part, LAST_START), _field(table, part, LAST_END)
    )


@inline
def _none_up_to(table: Table, window: Words, part: int) -> bool:
    return not _lasts_until(window, _field(table, part, STARTED_BY), _field(table, part, ENDED_BY))


@inline
def _none_from(table: Table, window: Words, part: int) -> bool:
    return _field(table, part, STARTED_FROM) >= window[START_BEFORE]


@inline
def next_part(table: Table, window: Words, part: int) -> int:
    """The first after `part` that may match, or the count."""
    part += 1
    while part < table.count and not _none_from(table, window, part):
        if _may_match(table, window, part):
            return part
        part += 1
    return table.count


@inline
def first_part(table: Table, window: Words) -> int:
    passed, left = -1, table.count
    while left > 1:
        middle = passed + (left >> 1)
        passed, left = choose(_none_up_to(table, window, middle), middle, passed), (left + 1) >> 1
    return next_part(table, window, passed)


@inline
def previous_part(table: Table, window: Words, part: int) -> int:
    """The last before `part` that may match, or -1."""
    part -= 1
    while part >= 0 and not _none_up_to(table, window, part):
        if _may_match(table, window, part):
            return part
        part -= 1
    return -1


@inline
def last_part(table: Table, window: Words) -> int:
    passed, left = table.count, table.count
    while left > 1:
        middle = passed - (left >> 1)
        passed, left = choose(_none_from(table, window, middle), middle, passed), (left + 1) >> 1
    return previous_part(table, window, passed)


@entry
def matching_kernel(table: Table, window: Words, numbers: Words) -> int:
    """Write the numbers of the parts that may match; return how many."""
    part, count = first_part(table, window), 0
    while part < table.count:
        numbers[count] = part
        part, count = next_part(table, window, part), count + 1
    return count


@inline
def find_key(ring: Ring, vertex: Value, key: Words) -> bool:
    """Write a vertex's key in one part; False if it has none."""
    if vertex.kind != TEXT:
        key[0] = vertex.number
        return True
    key[0] = find_label(ring.labels, vertex.data, vertex.number)
    return key[0] >= 0


@inline
def read_asked(table: Table, keys: Words, text: Bytes, row: int, vertex: Value) -> None:
    """One row of a batch. Where keys differ, `keys` are the edges of the labels in `text`."""
    vertex.kind, vertex.number = INTEGER, keys[row]
    if table.keys_differ:
        vertex.kind, vertex.number, vertex.data = TEXT, keys[row + 1] - keys[row], text + keys[row]


@inline
def part_bits(table: Table, part: int) -> int:
    """What to add to the keys of a part's vertices."""
    return part * table.keys_differ << PART_SHIFT
