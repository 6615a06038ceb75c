"""The parts of a dataset, while a writer hides contacts in them and replaces them."""

import os
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache, partial
from itertools import chain

import numpy as np

from tgstore.builder.chunks import ContactChunk, Schema
from tgstore.container.reader import identity_of
from tgstore.container.writer import ContainerWriter
from tgstore.datasets.dataset import Dataset, open_part
from tgstore.datasets.manifest import Manifest, Mask, Part
from tgstore.datasets.masks import BY_TARGET
from tgstore.index.store import Store
from tgstore.operations.datasets.parts import NewContacts, PartWriter, with_attributes, with_types
from tgstore.operations.rewrite import chunks_of, whole
from tgstore.query.decoding import SOURCE, psi_at
from tgstore.query.marks import Marks
from tgstore.query.views import View, masked
from tgstore.succinct.arrays import STEP
from tgstore.succinct.subset import count_members, full_words, members_in_steps, remove_members
from tgstore.threads import Threads

_KEPT_OPEN = 16


class Revision:
    """Of the `old` manifest. It writes only in `work`, and keeps only a few parts open."""

    def __init__(self, folder: str, work: str, old: Manifest) -> None:
        self.folder, self.old, self._work = folder, old, work
        self._parts = list(old.parts)
        self._masks: dict[Part, Marks] = {}  # those that have changed
        self._written: dict[Part, Mask] = {}
        self._open = lru_cache(_KEPT_OPEN)(partial(open_part, folder, manifest=old))
        self._as_it_was = lru_cache(_KEPT_OPEN)(partial(_with_mask, self._open))

    @property
    def parts(self) -> list[Part]:
        """Those that still show a contact."""
        return [part for part in self._parts if self.shown(part)]

    def shown(self, part: Part) -> int:
        return self._masks[part].members if part in self._masks else part.shown

    def store(self, part: Part) -> Store:
        """One of the old parts, with the contacts that it shows by now."""
        if part in self._masks:
            return View(self._file(part), *self._masks[part])
        return self._as_it_was(part)

    def hide(self, part: Part, positions: np.ndarray) -> None:
        remove_members(words := self._mask(part), positions)
        self._masks[part] = Marks(words, count_members(words))

    def hide_all(self, part: Part, words: np.ndarray) -> bool:
        """Whether one of them was still shown."""
        left = self._mask(part) & ~words
        if was_shown := (members := count_members(left)) < self.shown(part):
            self._masks[part] = Marks(left, members)
        return was_shown

    def joined(
        self, writer: PartWriter, parts: Sequence[Part], schema: Schema, new: NewContacts | None
    ) -> Part:
        """Write one part of what old `parts` show, and of `new` contacts, in the types of `schema`.

        A column that none of them has is left out, so that giving it a type later rewrites nothing.
        """
        new = new or NewContacts(0, self.old.rows, set(), lambda schema: iter(()))
        had = {name for part in parts for name in self._file(part).attributes.names}
        schema = with_attributes(schema, had | new.attributes)

        def chunks() -> Iterator[ContactChunk]:
            for store in map(self.store, parts):
                store.container.verify_before_copying()
                yield from chunks_of(whole(store), schema, writer.scratch.chunk_bytes)

        contacts = sum(map(self.shown, parts)) + new.contacts
        first_row = min([new.first_row, *(part.first_row for part in parts)])
        return writer.write(schema, chain(chunks(), new.chunks(schema)), contacts, first_row)

    @contextmanager
    def replacing(self, parts: Sequence[Part]) -> Iterator[None]:
        """Meanwhile the masks of the other parts are written, so nothing more may be hidden."""
        if not (others := [p for p in self.parts if p in self._masks and p not in parts]):
            yield
            return
        with Threads() as pool:
            writing = pool.submit(self._write_masks, others)
            yield
        writing.result()

    def put(self, part: Part, replaced: Sequence[Part] = ()) -> None:
        """In the place of the parts that it replaces, or else last."""
        at = self._parts.index(replaced[0]) if replaced else len(self._parts)
        self._parts[at:] = [part, *(each for each in self._parts[at:] if each not in replaced)]

    def manifest(self, writer: PartWriter, schema: Schema) -> Manifest:
        """The next one. Its parts have the types of `schema`."""
        parts = self.parts
        if not parts:
            empty = [part for part in self._parts if not part.contacts]
            parts = empty[-1:] or [self.joined(writer, [], schema, None)]
        nulls = self._nulls(parts, list(schema.attributes))
        self._write_masks(parts)
        parts = [replace(part, mask=self._written.get(part, part.mask)) for part in parts]
        return with_types(replace(self.old, parts=tuple(parts)), schema, nulls)

    def _mask(self, part: Part) -> np.ndarray:
        """To be changed."""
        if part in self._masks:
            return self._masks[part].words
        store = self._as_it_was(part)
        return store.words.copy() if isinstance(store, View) else full_words(part.contacts)

    def _by_target(self, part: Part) -> np.ndarray:
        """Only the contacts that were newly hidden are looked up."""
        store, words = self._as_it_was(part), self._masks[part].words
        if isinstance(store, View) and store.by_target is not None:
            by_target, hidden = store.by_target[:].view(np.int64).copy(), store.words ^ words
        else:
            hidden = (by_target := full_words(part.contacts)) ^ words
        for positions in members_in_steps(hidden, 0, part.contacts, STEP):
            remove_members(by_target, psi_at(store, SOURCE, positions))
        if count_members(by_target) != self.shown(part):
            raise store.container.damaged("its index leads two contacts to one target position")
        return by_target

    def _file(self, part: Part) -> Store:
        return self._open(part).store(0)

    def _nulls(self, parts: list[Part], names: list[str]) -> dict[str, int]:
        """Only the parts that come or go are opened."""
        old, stored = self.old, self.old.contacts + self.old.hidden
        values = Counter({each.name: stored - each.nulls for each in old.attributes})
        for part in {*old.parts} - {*parts} if names else ():
            values.subtract(_values_in(self._file(part)))
        for part in {*parts} - {*old.parts} if names else ():
            values.update(_values_in(Store(os.path.join(self._work, part.name))))
        stored = sum(part.contacts for part in parts)
        return {name: stored - values[name] for name in names}

    def _write_masks(self, parts: list[Part]) -> None:
        if not (parts := [p for p in parts if p in self._masks and p not in self._written]):
            return
        path = os.path.join(self._work, name := f"masks-{os.urandom(8).hex()}.bits")
        with ContainerWriter(path, 2 * len(parts), len("{}")) as writer:
            for part in parts:
                words = self._masks[part].words
                writer.add(part.section, [words], words.nbytes)
                if self._file(part).properties.timelines:
                    writer.add(part.section + BY_TARGET, [self._by_target(part)], words.nbytes)
            writer.commit({})
        identity = identity_of(path)
        for part in parts:
            self._written[part] = Mask(name, identity, part.contacts - self.shown(part))


def _with_mask(open: Callable[[Part], Dataset], part: Part) -> Store:
    (alone := open(part)).verify_masks()
    return masked(alone.store(0), alone.mask(0))


def _values_in(store: Store) -> dict[str, int]:
    own = store.properties
    return {column["name"]: own.contacts - column.get("nulls", 0) for column in own.attributes}
