"""What the drivers of queries are given: the parts of a graph, and all that those share."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

import numpy as np

from tgstore.container.reader import Container
from tgstore.datasets.dataset import Dataset
from tgstore.datasets.manifest import Manifest
from tgstore.index.properties import Properties
from tgstore.index.store import Store
from tgstore.jit import address_of
from tgstore.kernels.parts.table import Table
from tgstore.kernels.shortcuts import CAPACITY
from tgstore.parts.attributes import DatasetAttributes
from tgstore.parts.stores import Stores, Times
from tgstore.parts.vertex_tables import VertexTables
from tgstore.parts.vertices import GraphVertices
from tgstore.values.attributes import Attributes
from tgstore.values.contact_columns import Origin
from tgstore.values.times import EARLIEST, FOREVER
from tgstore.values.times.plain import scales_of, window_shortcut
from tgstore.values.times.windows import ALWAYS, Window, span, window

_ANY_TIME: Times = (EARLIEST, FOREVER, FOREVER)
_NO_TIME: Times = (FOREVER, EARLIEST, EARLIEST)


class Narrowed(NamedTuple):
    """What makes a view: its `choices`, the contacts of each part that has some, and the keys of
    its vertices if those were `chosen`."""

    choices: tuple[Any, ...]
    counts: dict[int, int]
    chosen: np.ndarray | None


class Parts:
    """Of a store or a dataset, or of a view of either. All but a store have a way to `open` a part.

    `properties` describe what is on disk. Whoever holds this keeps the mappings alive, so a query
    holds it while it runs.
    """

    attributes: Attributes | DatasetAttributes
    properties: Properties | Manifest

    def __init__(
        self,
        whole: Store | Dataset,
        open: Callable[[int], Store] | None = None,
        view: Narrowed | None = None,
    ) -> None:
        self.whole = whole
        self.conditions, self.chosen = (view.choices, view.chosen) if view else ((), None)
        if isinstance(whole, Store):
            self.path, self.properties = whole.container.path, whole.properties
            times, open = [_ANY_TIME], open or [whole].__getitem__
            self.last_end, names = whole.properties.last_end, whole.attributes.types
            tables = range(whole.vertex_table is not None)
        else:
            self.path, self.properties = whole.path, whole.manifest
            times = [(p.first_start, p.last_start, p.last_end) for p in whole.manifest.parts]
            self.last_end, names = max(own[2] for own in times), whole.manifest.attribute_types
            tables = range(len(times), len(times) + len(whole.manifest.vertex_parts))
            times += [_NO_TIME] * len(tables)
        own = self.properties
        self.num_contacts, self.origin = own.contacts, Origin(own.directed, own.trimmed)
        if view:
            self.num_contacts = sum(view.counts.values())
            times = [own if view.counts.get(at) else _NO_TIME for at, own in enumerate(times)]
        self._scales = scales_of(own.time)  # the table has only its address
        self.table = table = Table()  # type: ignore[call-arg]
        table.directed, table.has_labels, table.is_trimmed = own.directed, own.labels, own.trimmed
        table.has_attributes, table.shortcut_capacity = bool(names), CAPACITY
        table.time_scales = address_of(self._scales)
        assert open is not None
        self.stores = stores = Stores(self.path, table, times, open)
        self.matching = stores.matching
        self.vertices = GraphVertices(stores)
        if self.chosen is not None and table.keys_differ:
            list(stores.by_part(self.chosen))  # kernels spell only the labels of open parts
        if isinstance(whole, Store):
            self.attributes = stores[0].attributes
            if not whole.ring.witness_of_mask:
                table.witness_of_all = whole.ring.witness
        else:
            self.attributes = DatasetAttributes(whole.manifest, stores)
        self.vertex_tables = VertexTables(stores, tables)
        self.vertex_values: dict[str, Callable[[Any], Any]] = {}  # shortcuts, by attribute
        self.remembered: dict[str, Any] = {}  # what takes a pass to find
        self._key_type = int if own.time.kind == "int" else None

    @property
    def lifetime(self) -> tuple[int, int]:
        """The keys of the first start and the last end."""
        own = self.properties
        if isinstance(own, Manifest) and not (self.conditions or own.hidden):
            return min(part.first_start for part in own.parts), self.last_end
        return widest([part.store.lifetime for part in self.matching(ALWAYS)]) or (0, 0)

    @property
    def files(self) -> list[str]:
        if isinstance(self.properties, Properties):
            return [self.path]
        return [os.path.join(self.path, name) for name in self.properties.files]

    @property
    def containers(self) -> list[Container]:
        """Of all those files."""
        return [self.whole.container] if isinstance(self.whole, Store) else self.whole.containers

    def alone(self, store: Store) -> "Parts":
        """One of the stores as a graph of its own."""
        return self if len(self.stores) == 1 else Parts(store)

    def no_contacts(self) -> list[np.ndarray]:
        """An empty chunk with the columns that `OpenPart.contacts` gives."""
        return list(np.empty((4 + self.table.has_attributes, 0), np.int64))

    @contextmanager
    def scanning(self, window: Window = ALWAYS) -> Iterator[None]:
        """Read ahead in the parts that may match."""
        with ExitStack() as stack:
            for part in self.matching(window):
                stack.enter_context(part.store.container.scanning())
            yield

    @contextmanager
    def checking(self, window: Window, is_all_wanted: bool) -> Iterator[None]:
        """In here, damage does not pass for data in the parts that may match; nor, with ALWAYS, in
        any file. Not for a view."""
        if isinstance(self.whole, Dataset):
            self.whole.verify_masks()
        matching = [part.store.container for part in self.matching(window)]
        with ExitStack() as stack:
            for container in self.containers if window == ALWAYS else matching:
                stack.enter_context(container.checking_on_read(is_all_wanted))
            yield

    def window(self, at: Any, during: Any, throughout: Any) -> Window:
        """As `windows.window`, but quicker for the usual times."""
        if during is throughout is None:
            if at is None:
                return ALWAYS
            if type(at) is self._key_type and EARLIEST < at < FOREVER:
                return EARLIEST, at + 1, at, at + 1
        keys = window_shortcut.run(self._scales, at, during, throughout, 0)
        if type(keys) is int:
            return window(self.properties.time, at, during, throughout)
        return tuple(keys.tolist())

    def range(self, at: Any, during: Any) -> Window:
        """The window of contacts that start, or for BY_END end, `at` or `during`."""
        keys = window_shortcut.run(self._scales, at, during, None, 1)
        if type(keys) is int:
            return *span(self.properties.time, at, during), EARLIEST, EARLIEST
        return tuple(keys.tolist())


def widest(spans: list[tuple[int, int]]) -> tuple[int, int] | None:
    return (min(span[0] for span in spans), max(span[1] for span in spans)) if spans else None
