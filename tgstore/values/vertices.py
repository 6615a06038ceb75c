"""Vertices to and from keys: an integer is its own key, and a label's key is its rank."""

from typing import Any, Protocol

import numpy as np

from tgstore.container.reader import Container
from tgstore.values.labels.dictionary import Dictionary
from tgstore.values.masks import has_masked_rows, masked_as_unknown
from tgstore.values.times.instants import is_integer

_LEAST, _GREATEST = -(2**63), 2**63 - 1


class Vertices(Protocol):
    dictionary: Dictionary
    """The labels as kernels see them; empty for integers."""

    def key(self, vertex: Any) -> int | None:
        """None for an unknown label or an integer outside int64; TypeError for a wrong type."""

    def key_from(self, vertex: Any) -> int:
        """The least key that a vertex from this one on can have. It may be of another part."""

    def keys(self, vertices: Any) -> tuple[np.ndarray, np.ndarray]:
        """Contiguous int64 keys, and a bool array that is False for an unknown or masked vertex."""

    def values(self, keys: np.ndarray) -> np.ndarray:
        """The vertices of int64 keys of any shape: the same array, or an object array of str."""

    def verify(self) -> None:
        """Raise CorruptError if the dictionary is malformed."""


def open_vertices(container: Container, labelled: bool, count: int) -> Vertices:
    return LabelledVertices(container, count) if labelled else INTEGERS


class IntegerVertices:
    dictionary = Dictionary()  # type: ignore[call-arg]

    def key(self, vertex: Any) -> int | None:
        if type(vertex) is not int:
            if not is_integer(vertex):
                raise _wrong_type("integers", type(vertex).__name__)
            vertex = int(vertex)
        return vertex if _LEAST <= vertex <= _GREATEST else None

    def key_from(self, vertex: Any) -> int:
        return vertex

    def keys(self, vertices: Any) -> tuple[np.ndarray, np.ndarray]:
        if has_masked_rows(vertices):
            return masked_as_unknown(self.keys, vertices)
        column = _column(vertices)
        if isinstance(column, np.ndarray):
            if column.dtype.kind == "u":
                return column.astype(np.int64), column.astype(np.uint64) <= _GREATEST
            if column.dtype.kind != "i" and len(column):
                raise _wrong_type("integers", str(column.dtype))
            keys = np.require(column, np.int64, ["C", "A"])
            return keys, np.ones(len(column), bool)
        if set(map(type, column)) == {int} and min(column) >= _LEAST and max(column) <= _GREATEST:
            return np.array(column, np.int64), np.ones(len(column), bool)
        found = [self.key(vertex) for vertex in column]
        known = np.array([key is not None for key in found], bool)
        return np.array([key or 0 for key in found], np.int64), known

    def values(self, keys: np.ndarray) -> np.ndarray:
        return keys

    def verify(self) -> None:
        """Integers have no dictionary."""


INTEGERS = IntegerVertices()


class LabelledVertices:
    def __init__(self, container: Container, count: int) -> None:
        from tgstore.values.labels.lookup import Labels

        self._labels = Labels(container, count)
        self.dictionary = self._labels.dictionary

    def key(self, vertex: Any) -> int | None:
        return self._labels.find(as_label(vertex))

    def key_from(self, vertex: Any) -> int:
        return self._labels.rank(vertex)

    def keys(self, vertices: Any) -> tuple[np.ndarray, np.ndarray]:
        if has_masked_rows(vertices):
            return masked_as_unknown(self.keys, vertices)
        keys = self._labels.find_many(as_labels(vertices))
        return keys, keys >= 0

    def values(self, keys: np.ndarray) -> np.ndarray:
        return self._labels.decode(keys)

    def verify(self) -> None:
        self._labels.verify()


def as_label(vertex: Any) -> str:
    if not isinstance(vertex, str):
        raise _wrong_type("strings", type(vertex).__name__)
    return vertex


def as_labels(vertices: Any) -> list[str]:
    column = _column(vertices)
    labels = column.tolist() if isinstance(column, np.ndarray) else column
    for kind in set(map(type, labels)):
        if not issubclass(kind, str):
            raise _wrong_type("strings", kind.__name__)
    return labels


def _column(vertices: Any) -> np.ndarray | list[Any]:
    """A typed array, or else a list: NumPy would turn a mixed one into floats or text."""
    if isinstance(vertices, str | bytes) or not hasattr(vertices, "__iter__"):
        raise TypeError(f"give a sequence of vertices, not one {type(vertices).__name__}")
    if not hasattr(vertices, "__array__"):
        return list(vertices)
    column = np.asarray(vertices)
    if column.ndim != 1:
        raise ValueError(f"give vertices in one dimension, not in the shape {column.shape}")
    return column.tolist() if column.dtype == object else column


def _wrong_type(wanted: str, given: str) -> TypeError:
    return TypeError(f"this store's vertices are {wanted}, not {given}")
