"""A store's vertex table: every vertex, and a column of values for each attribute.

A vertex's *slot* is its place among the store's sorted vertices, which for a label is its key.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from tgstore.container.reader import Container
from tgstore.index.properties import Properties, VertexTableProperties
from tgstore.jit import Words, entry, inline, shortcut, struct, words_on_stack
from tgstore.jit.dialect.intrinsics import (
    as_bytes,
    load_word,
    trailing_zeros,
    unsigned_below,
    wrapping_subtract,
)
from tgstore.jit.dialect.objects import INTEGER, ROOM, TEXT, Answer, Value
from tgstore.succinct.elias_fano import (
    EliasFano,
    ef_find,
    ef_get,
    ef_near,
    ef_prefetch_rest,
    ef_rank_from,
    open_elias_fano,
)
from tgstore.succinct.packed import Packed, gather, open_packed, packed_get
from tgstore.succinct.subset import count_members
from tgstore.values.attributes import Attributes
from tgstore.values.attributes.cells import Cells, cell_at, is_valid
from tgstore.values.attributes.direct import DirectColumn
from tgstore.values.labels.dictionary import Dictionary
from tgstore.values.labels.front_coding import decode_labels, find_label

KEYS, ROWS, COLUMN = "vertex.keys", "vertex.rows", "vertex"
DECLINED, NO_ROW, NULL = -1, -2, -3
_GROUP = 32

_new_group = words_on_stack(_GROUP)


@struct
class Slots:
    frozen = True
    count: int
    has_labels: int
    labels: Dictionary
    keys: EliasFano  # where vertices are integers
    has_row: Packed


class VertexTable:
    def __init__(
        self,
        container: Container,
        own: Properties,
        table: VertexTableProperties,
        labels: Dictionary,
    ) -> None:
        self.count, self._has_labels, self._rows = own.vertices, own.labels, container.unread(ROWS)
        self.rows = table.rows
        self.slots = slots = Slots(own.vertices, own.labels, labels)  # type: ignore[call-arg]
        slots.has_row = open_packed(ROWS, self._rows, own.vertices, 1)
        if not own.labels:
            slots.keys = open_elias_fano(KEYS, container.unread(KEYS), own.vertices)
        self.attributes = Attributes(container, table.attributes, own.vertices, COLUMN)
        self.columns: dict[str, DirectColumn] = self.attributes.direct
        if len(self.columns) < len(self.attributes.names):
            raise container.damaged("a vertex attribute has an encoding that is for contacts")

    def slots_of(self, keys: np.ndarray) -> np.ndarray:
        """-1 for a key that stands for no vertex."""
        slots = np.empty(len(keys), np.int64)
        _find_slots.run(self.slots, np.ascontiguousarray(keys), len(keys), slots)
        return slots

    def keys_at(self, slots: np.ndarray) -> np.ndarray:
        if self._has_labels:
            return slots
        keys = np.empty(len(slots), np.int64)
        _read_keys(self.slots.keys, np.ascontiguousarray(slots), len(slots), keys)
        return keys

    def keys_with_rows(self, words: np.ndarray) -> np.ndarray:
        """Of the slots in a `Subset` that have a row."""
        keys = np.empty(count_members(words), np.int64)
        keys.resize(_read_members(self.slots, words, keys), refcheck=False)
        return keys

    def have_rows(self, slots: np.ndarray) -> np.ndarray:
        """False for -1."""
        return (slots >= 0) & (gather(self._rows, min(self.count, 1), np.maximum(slots, 0)) != 0)


def value_reader(tables: list[VertexTable], name: str) -> Callable[[Any], Any]:
    """From one vertex to its value in the first of `tables` that has a row for it, or to
    NotImplemented, which leaves the question to a driver."""
    steps = [(table.slots, table.columns[name].cells, table.columns[name]) for table in tables]
    is_plain = tables[0].attributes.types[name] in ("text", "int64")

    def read(vertex: Any) -> Any:
        for slots, cells, column in steps:
            found = value_shortcut.run(slots, cells, vertex)
            if type(found) is not int:
                if is_plain:
                    return found.item()
                found = column.values(found)
                return found[0] if found.dtype.kind == "M" else found.item()
            if found != NO_ROW:
                return None if found == NULL else NotImplemented
        # A label may have to be sought trimmed.
        return NotImplemented if isinstance(vertex, str) and vertex.strip(" ") != vertex else None

    return read


@inline
def _slot_of(slots: Slots, key: int) -> int:
    if slots.has_labels:
        return key if unsigned_below(key, slots.count) else -1
    return ef_find(slots.keys, key) if slots.count else -1


@entry
def _find_slots(slots: Slots, keys: Words, count: int, out: Words) -> None:
    if slots.has_labels or not slots.count:
        for index in range(count):
            out[index] = _slot_of(slots, keys[index])
        return
    # As `ef_find`, but a group at a time, so that the cache misses of its second step overlap.
    near = _new_group()
    for first in range(0, count, _GROUP):
        size = min(count - first, _GROUP)
        for at in range(size):
            near[at] = ef_near(slots.keys, keys[first + at])
            ef_prefetch_rest(slots.keys, near[at])
        for at in range(size):
            key = keys[first + at]
            slot = ef_rank_from(slots.keys, key, near[at])
            out[first + at] = slot if slot < slots.count and ef_get(slots.keys, slot) == key else -1


@entry
def _read_members(slots: Slots, words: Words, out: Words) -> int:
    count = 0
    for at in range((slots.count + 63) >> 6):
        bits = words[at] & load_word(slots.has_row.data, 8 * at) if words[at] else 0
        while bits:
            slot = 64 * at + trailing_zeros(bits)
            out[count] = slot if slots.has_labels else ef_get(slots.keys, slot)
            bits, count = bits & wrapping_subtract(bits, 1), count + 1
    return count


@entry
def _read_keys(keys: EliasFano, slots: Words, count: int, out: Words) -> None:
    for index in range(count):
        out[index] = ef_get(keys, slots[index])


@shortcut
def value_shortcut(answer: Answer, slots: Slots, column: Cells, vertex: Value) -> int:
    """Give an array of one vertex's text or cell; or else NO_ROW, NULL or DECLINED."""
    if vertex.kind != (TEXT if slots.has_labels else INTEGER):
        return DECLINED
    key = vertex.number
    if slots.has_labels:
        key = find_label(slots.labels, vertex.data, vertex.number)
    slot = _slot_of(slots, key)
    if slot < 0:
        return NO_ROW
    if not is_valid(column, slot):
        return NULL if packed_get(slots.has_row, slot) else NO_ROW
    words, text = answer.room, as_bytes(answer.room + 1)
    words[0] = cell_at(column, slot)
    if column.is_text and decode_labels(column.texts, words, 1, words, text, 8 * (ROOM - 1)) < 0:
        return DECLINED
    answer.words, answer.text, answer.rows, answer.width = words, text, 1, 0
    answer.arrays, answer.texts = 1, column.is_text
    return DECLINED  # seen in place of the array if the text is not UTF-8
