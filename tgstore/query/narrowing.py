"""`Graph.where`: from what a caller chooses, to the marks of each part and a graph of those."""

import pickle
import sys
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from tgstore.index.store import Store
from tgstore.kernels.planner import BY_TIME
from tgstore.parts.attributes import scan
from tgstore.parts.parts import Narrowed, Parts
from tgstore.parts.stores import OpenPart
from tgstore.parts.vertices import Asked
from tgstore.query.joining import joining
from tgstore.query.marks import ByTime, Marks
from tgstore.query.vertex_sets import chosen_keys, graph_keys
from tgstore.query.views import View
from tgstore.succinct.subset import count_members, empty_words
from tgstore.threads import across_and_within, check_threads, each, threads_for
from tgstore.values.times.windows import ALWAYS, pair_of


class Choice(NamedTuple):
    """The arguments of one call. A pickle has them as a plain tuple, or the condition alone."""

    condition: Any = None
    during: Any = None
    vertices: Any = None
    sources: Any = None
    targets: Any = None

    def __str__(self) -> str:
        words = [
            f"{name}=" * (name != "condition")
            + (f"<{len(value):,} given>" if isinstance(value, np.ndarray) else str(value))
            for name, value in self._asdict().items()
            if value is not None
        ]
        return ", ".join(words)

    def pickled(self) -> Any:
        return self.condition if all(value is None for value in self[1:]) else tuple(self)


class _Kept(NamedTuple):
    """The marks of the parts that have some, and the keys that `vertices=` chose."""

    marks: dict[int, Marks]
    chosen: np.ndarray | None


_MANY = 1 << 17  # contacts, for a thread
_REMEMBERED = 4
_unpickled: dict[tuple[Any, ...], _Kept] = {}
"""A worker is sent the same view with every task, and should make it once."""


def where(parts: Parts, choice: Choice, threads: int | None = None) -> Parts:
    choice = _settled(parts, choice)
    check_threads(threads)
    if all(value is None for value in choice):
        return parts
    return _view(parts, _kept(parts, choice, threads), (*parts.conditions, choice))


def restore(parts: Parts, identity: Any, conditions: tuple[Any, ...]) -> Parts:
    """The view that was pickled with these conditions, of the store or manifest `identity`."""
    choices = tuple(Choice(*one) if type(one) is tuple else Choice(one) for one in conditions)
    if not choices:
        return parts
    if (kept := _unpickled.get(key := (parts.path, identity, pickle.dumps(conditions)))) is None:
        wider = parts
        for choice in choices[:-1]:
            wider = where(wider, choice)
        kept = _unpickled[key] = _kept(wider, choices[-1], None)
        for old in list(_unpickled)[:-_REMEMBERED]:
            _unpickled.pop(old, None)
    return _view(parts, kept, choices)


def _settled(parts: Parts, choice: Choice) -> Choice:
    """Checked, and such that the caller can no longer change it."""
    during = None if choice.during is None else pair_of("during", choice.during)
    parts.window(None, during, None)
    condition = choice.condition if choice.condition is None else _condition(choice.condition)
    for name in condition if isinstance(condition, dict) else ():
        if name not in parts.attributes.types and name in parts.vertex_tables.types:
            raise ValueError(
                f"{name!r} is an attribute of vertices, not of contacts; a view takes it in "
                "vertices= (--where-vertices), sources= (--where-sources) "
                "or targets= (--where-targets)"
            )

    def settled(vertices: Any) -> Any:
        if vertices is None or _is_a_condition(vertices):
            return vertices if vertices is None else _condition(vertices)
        column, known = parts.vertices.column(vertices)
        return np.unique(column[known])

    is_empty = isinstance(condition, dict) and not condition
    return Choice(None if is_empty else condition, during, *map(settled, choice[2:]))


def _condition(condition: Any) -> Any:
    from tgstore.values.conditions import settled  # which imports pyarrow

    return settled(condition)


def _is_a_condition(value: Any) -> bool:
    compute = sys.modules.get("pyarrow.compute")
    return isinstance(value, (Mapping, compute.Expression) if compute else Mapping)


def _kept(parts: Parts, choice: Choice, threads: int | None) -> _Kept:
    """Each step narrows what the one before has left, so the cheapest comes first."""
    window, chosen = parts.window(None, choice.during, None), None
    vertices, sources, targets = (_asked(parts, given) for given in choice[2:])
    steps: list[Callable[[Store, int], Marks]] = []
    if vertices is not None:
        chosen = graph_keys(parts, vertices)
        steps.append(partial(_between, vertices, vertices))
    if sources is not None or targets is not None:
        steps.append(partial(_between, sources, targets))
    if window != ALWAYS or not (steps or choice.condition is not None):
        steps.append(lambda store, threads: ByTime(store, BY_TIME, window).marks(threads))
    if choice.condition is not None:
        steps.append(partial(_meeting, parts.attributes.types, choice.condition))
    # Some part must test a condition, even if there is no contact for it.
    matching = parts.matching(window) or [parts.stores.part(0)]
    sizes = [part.store.num_contacts for part in matching]
    outer, inner = across_and_within(sizes, threads_for(sum(sizes) // _MANY, threads))

    def narrowed(part: OpenPart) -> tuple[int, Marks]:
        store = part.store
        with store.container.scanning():
            for step in steps:
                store = View(store, *(marks := step(store, inner)))
        return part.number, marks

    return _Kept(dict(each(narrowed, matching, outer)), chosen)


def _asked(parts: Parts, vertices: Any) -> Asked | None:
    if vertices is None or isinstance(vertices, np.ndarray):
        return vertices if vertices is None else parts.vertices.asked(vertices)
    return parts.vertices.asked_again(chosen_keys(parts, None, vertices))


def _between(one: Asked | None, other: Asked | None, store: Store, threads: int) -> Marks:
    sources, targets = (
        None if asked is None else asked.keys_in(store)[asked.known] for asked in (one, other)
    )
    return joining(store, sources, sources if other is one else targets, threads)


def _meeting(types: dict[str, str], condition: Any, store: Store, threads: int) -> Marks:
    words = condition_words(types, store, condition, threads)
    if isinstance(store, View):
        words = words & store.words
    return Marks(words, count_members(words))


def condition_words(
    types: dict[str, str], store: Store, condition: Any, threads: int | None = None
) -> np.ndarray:
    """The contacts of a part's file that meet a settled condition."""
    from tgstore.values.conditions import matching_words

    count, read = store.properties.contacts, partial(scan, store.attributes, types)
    with store.container.scanning():
        return matching_words(types, read, count, condition, store.attributes.find, threads)


def _view(wider: Parts, kept: _Kept, choices: tuple[Choice, ...]) -> Parts:
    whole = wider.whole

    def open(number: int) -> Store:
        store = whole if isinstance(whole, Store) else whole.store(number)
        if number in kept.marks:
            return View(store, *kept.marks[number])
        return View(store, empty_words(store.properties.contacts), 0)

    counts = {number: marks.members for number, marks in kept.marks.items()}
    return Parts(whole, open, Narrowed(choices, counts, kept.chosen))
