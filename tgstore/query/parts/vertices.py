"""The caller's vertices, checked, and spelled as the parts spell them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tgstore.index.store import Store
from tgstore.values.masks import has_masked_rows


class SharedVertices:
    """Whether a label is sought trimmed depends on all the parts, so each takes it only as it is.

    A wrong type is refused by the first part, before it reads anything.
    """

    def __init__(self, stores: Sequence[Store]) -> None:
        self._own = [store.vertices for store in stores]
        self._labels, self._trimmed = stores[0].properties.labels, stores[0].properties.trimmed

    def none(self) -> np.ndarray:
        return np.empty(0, object if self._labels else np.int64)

    def values(self, vertices: np.ndarray) -> np.ndarray:
        """Between parts, a vertex is its own key."""
        return vertices

    def spelled(self, vertex: Any) -> Any:
        if not (self._labels and isinstance(vertex, str)):
            self._own[0].key(vertex)
        elif self._trimmed and (trimmed := vertex.strip(" ")) != vertex:
            return vertex if self.are_known([vertex])[0] else trimmed
        return vertex

    def all_spelled(self, vertices: Any) -> tuple[np.ndarray, np.ndarray]:
        """A column, and a bool array that is False where a vertex is masked or cannot be one."""
        if not self._labels:
            return self._own[0].keys(vertices)
        if has_masked_rows(vertices):
            column, shown = np.full(len(vertices), "", object), ~vertices.mask
            column[shown] = self.all_spelled(vertices.compressed())[0]
            return column, shown
        is_array = hasattr(vertices, "__array__")
        is_one = isinstance(vertices, str | bytes) or not hasattr(vertices, "__iter__")
        if is_one or (is_array and np.ndim(vertices) != 1):
            self._own[0].keys(vertices)
        labels = np.asarray(vertices).tolist() if is_array else list(vertices)
        if not all(issubclass(kind, str) for kind in set(map(type, labels))):
            self._own[0].keys(labels)
        column = np.fromiter(labels, object, len(labels))
        if self._trimmed:
            spaced = np.flatnonzero([label != label.strip(" ") for label in labels])
            for row in spaced[~self.are_known(column[spaced])]:
                column[row] = labels[row].strip(" ")
        return column, np.ones(len(column), bool)

    def are_known(self, vertices: Any) -> np.ndarray:
        """Whether some part has a key for each, as it is spelled."""
        known = np.zeros(len(vertices), bool)
        for own in self._own:
            if not known.all():
                known |= own.keys(vertices)[1]
        return known
