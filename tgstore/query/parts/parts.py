"""An open dataset as queries see it, and the choice of the parts that a window can match."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from tgstore.datasets.dataset import Dataset
from tgstore.index.ring import Ring
from tgstore.index.store import Store
from tgstore.query.extent import extent
from tgstore.query.parts.attributes import SharedAttributes
from tgstore.query.parts.vertices import SharedVertices
from tgstore.values.times import FOREVER, TimeType
from tgstore.values.times.windows import Window


class SharedProperties(NamedTuple):
    """Those of `Properties` that a dataset has without reading a part."""

    contacts: int
    directed: bool
    labels: bool
    time: TimeType
    last_end: int
    kind: str


class OpenPart(NamedTuple):
    store: Store
    first_place: int
    first_start: int
    last_start: int
    last_end: int


class Parts:
    """It stands where a `Store` would. `stores` are the dataset's own, or a view of each."""

    ring = Ring()  # type: ignore[call-arg]
    """Every shortcut declines an empty one."""

    def __init__(self, dataset: Dataset, stores: Sequence[Store] | None = None) -> None:
        manifest = dataset.manifest
        self.dataset, self.stores = dataset, stores or dataset.stores
        first = self.stores[0]
        self.conditions: tuple[Any, ...] = first.conditions
        self.window, self.range = first.window, first.range
        # The types of vertex that are keys in every part.
        self.integers = () if manifest.labels else (int, np.int64, np.int32)
        self.vertices = SharedVertices(self.stores)
        self.attributes = SharedAttributes(manifest, self.stores)
        self.properties = SharedProperties(
            manifest.contacts,
            manifest.directed,
            manifest.labels,
            manifest.time,
            max(part.last_end for part in manifest.parts),
            f"{'directed' if manifest.directed else 'undirected'} dataset of "
            f"{len(self.stores):,} part{'s' * (len(self.stores) > 1)}",
        )
        self.num_contacts = sum(store.num_contacts for store in self.stores)
        self.remembered: dict[str, int] = {}  # what takes a pass to find
        places = self.attributes.first_places.tolist()
        self._parts = [
            OpenPart(store, place, part.first_start, part.last_start, part.last_end)
            for store, place, part in zip(self.stores, places, manifest.parts, strict=False)
            if store.num_contacts
        ]
        self._times = [(p.first_start, p.last_start, p.last_end, p) for p in self._parts]
        # Both rise however the parts overlap, so that a search narrows them down in their order.
        self._ended_by = list(accumulate((part.last_end for part in self._parts), max))
        starts = (part.first_start for part in reversed(self._parts))
        self._started_from = list(accumulate(starts, min))[::-1]

    @property
    def lifetime(self) -> tuple[int, int]:
        return _widest([part.store.lifetime for part in self._parts]) or (0, 0)

    def extent(self) -> tuple[int, int] | None:
        return _widest([span for part in self._parts if (span := extent(part.store))])

    def matching(self, window: Window) -> list[OpenPart]:
        """In the dataset's order."""
        start_from, start_before, sure_from, end_from = window
        least_end = sure_from if sure_from < end_from else end_from
        first = bisect_left(self._ended_by, least_end if least_end > start_from else start_from)
        stop, found = bisect_left(self._started_from, start_before), []
        while first < stop:  # quicker than a comprehension over a slice, which a point query shows
            first_start, last_start, last_end, part = self._times[first]
            if (
                first_start < start_before
                and last_start >= start_from
                and (last_start >= sure_from or last_end >= end_from)
            ):
                found.append(part)
            first += 1
        return found

    def files(self, window: Window) -> list[Store]:
        return [part.store for part in self.matching(window)]

    def with_rows(self, windows: np.ndarray) -> Iterator[tuple[OpenPart, np.ndarray]]:
        """Each part that one of int64[rows, 4] `windows` can match, with the rows that can."""
        start_from, _, sure_from, end_from = windows.min(axis=0, initial=FOREVER).tolist()
        start_before = int(windows[:, 1].max(initial=start_from))
        for part in self.matching((start_from, start_before, sure_from, end_from)):
            if len(rows := rows_matching(part, windows)):
                yield part, rows


def rows_matching(part: OpenPart, windows: np.ndarray) -> np.ndarray:
    start_from, start_before, sure_from, end_from = windows.T
    return np.flatnonzero(
        (part.first_start < start_before)
        & (part.last_start >= start_from)
        & ((part.last_start >= sure_from) | (part.last_end >= end_from))
    )


def _widest(spans: list[tuple[int, int]]) -> tuple[int, int] | None:
    return (min(span[0] for span in spans), max(span[1] for span in spans)) if spans else None
