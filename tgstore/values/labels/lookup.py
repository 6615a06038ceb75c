"""A dictionary: of a store's labels, or of an attribute's texts. A label's key is its rank."""

import operator
from functools import partial
from typing import Any

import numpy as np

from tgstore.container.reader import Container
from tgstore.jit import address_of
from tgstore.succinct.packed import gather, packed_size
from tgstore.values.labels import front_coding
from tgstore.values.labels.dictionary import Dictionary
from tgstore.values.labels.front_coding import (
    BUCKET,
    DAMAGED,
    NO_ROOM,
    UNSORTED,
    find_label,
    labels_shortcut,
)

STREAM = "labels"
OFFSETS = "labels.offsets"

_VERIFIED_AT_ONCE = 256 * BUCKET


def encode(text: Any, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Front-code the sorted labels `text[edges[i]:edges[i + 1]]`: bytes, and bucket offsets."""
    count = len(edges) - 1
    out = np.empty(int(edges[-1] - edges[0]) + count * front_coding.MOST_OVERHEAD, np.uint8)
    starts = np.empty(-(-count // BUCKET), np.int64)
    return out[: front_coding.encode_labels(text, edges, count, out, starts)].copy(), starts


class Labels:
    def __init__(
        self, container: Container, count: int, stream: str = STREAM, offsets: str = OFFSETS
    ) -> None:
        self._container, self._name = container, stream
        self._count = count
        self._stream, self._offsets = container.unread(stream), container.unread(offsets)
        self._width = len(self._stream).bit_length()
        if (
            type(count) is not int
            or not 0 <= count <= len(self._stream)
            or len(self._offsets) != packed_size(-(-count // BUCKET) + 1, self._width)
        ):
            raise container.damaged(f"section {offsets} does not fit the number of labels")
        self.dictionary = Dictionary(
            stream=address_of(self._stream),
            stream_size=len(self._stream),
            offsets=address_of(self._offsets),
            offset_width=self._width,
            count=count,
        )

    def find(self, label: str) -> int | None:
        try:
            wanted: Any = label.encode()
        except UnicodeEncodeError:  # a lone surrogate, which no store holds
            return None
        key = find_label.run(self.dictionary, wanted, len(wanted))
        return key if key >= 0 else None

    def rank(self, label: str) -> int:
        """How many labels sort before this one, which some store holds."""
        wanted: Any = label.encode()
        key = find_label.run(self.dictionary, wanted, len(wanted))
        return max(key, ~key)

    def find_many(self, labels: list[str]) -> np.ndarray:
        """The key of each label; -1 for one that is absent."""
        keys = np.empty(len(labels), np.int64)
        front_coding.find_labels(self.dictionary, *joined(labels), len(labels), keys)
        return keys

    def decode(self, keys: np.ndarray) -> np.ndarray:
        """An object array of the labels of int64 `keys`, in any order and of any shape."""
        flat = keys.ravel()
        labels = self._decode_in_order(flat)
        found = self._decode_each_once(flat) if labels is None else labels
        return found if keys.ndim == 1 else found.reshape(keys.shape)

    def decode_bytes(self, keys: np.ndarray) -> tuple[np.ndarray, memoryview]:
        """For keys that rise strictly: where each label ends, and all of them end to end."""
        ends, room, size = np.empty(len(keys), np.int64), 8 * len(keys) + 16, NO_ROOM
        while size == NO_ROOM:
            text = np.empty(room := 4 * room, np.uint8)
            size = front_coding.decode_labels(self.dictionary, keys, len(keys), ends, text, room)
        if size < 0:
            raise self._damaged()
        return ends, text[:size].data

    def _decode_each_once(self, keys: np.ndarray) -> np.ndarray:
        if keys.view(np.uint64).max() >= self._count:
            raise self._damaged()
        if self._count > 8 * len(keys):
            distinct, places = np.unique(keys, return_inverse=True)
        else:
            wanted = np.zeros(self._count, bool)
            wanted[keys] = True
            distinct, places = np.flatnonzero(wanted), (np.cumsum(wanted) - 1)[keys]
        return self.decode(distinct)[places]

    def verify(self) -> None:
        """Check that the labels are UTF-8, that they rise, and that they encode to these bytes."""
        stream, offsets = self._stream, partial(gather, self._offsets, self._width)
        at = 0
        last: list[str] = []
        for first in range(0, self._count, _VERIFIED_AT_ONCE):
            keys = np.arange(first, min(first + _VERIFIED_AT_ONCE, self._count))
            labels = self.decode(keys).tolist()
            data, starts = encode(*joined(labels))
            chain, last = last + labels, labels[-1:]
            if not (
                all(map(operator.lt, chain, chain[1:]))
                and np.array_equal(data, stream[at : at + len(data)])
                and np.array_equal(starts + at, offsets(keys[::BUCKET] // BUCKET))
            ):
                raise self._damaged()
            at += len(data)
        if not at == len(self._stream) == offsets(np.array([-(-self._count // BUCKET)]))[0]:
            raise self._damaged()

    def _decode_in_order(self, keys: np.ndarray) -> np.ndarray | None:
        """None if there are many keys, unless they rise strictly."""
        count = len(keys)
        size, found = 32 * count + 64, NO_ROOM
        while type(found) is int:
            if found == UNSORTED:
                return None
            if found == DAMAGED:
                raise self._damaged()
            room = np.empty(count + size // 8, np.int64)
            found = labels_shortcut.run(self.dictionary, keys, count, room, size)
            size *= 4
        return found  # type: ignore[return-value]

    def _damaged(self) -> Exception:
        return self._container.damaged(f"section {self._name} is malformed or lacks a key")


def joined(labels: list[str]) -> tuple[Any, np.ndarray]:
    """The labels as UTF-8, end to end, and the offsets between them."""
    text = "".join(labels)
    parts: Any = labels
    if not text.isascii():
        parts = [label.encode("utf-8", "surrogatepass") for label in labels]
    edges = np.zeros(len(labels) + 1, np.int64)
    np.cumsum(np.fromiter(map(len, parts), np.int64, len(parts)), out=edges[1:])
    return text.encode("utf-8", "surrogatepass"), edges
