"""The number of contacts in each of many windows."""

from itertools import chain

import numpy as np

from tgstore.index.store import Store
from tgstore.kernels.planner import BY_TIME
from tgstore.parts.parts import Parts
from tgstore.query import contacts, select, work
from tgstore.query.decoding import END, START
from tgstore.query.marks import ByTime
from tgstore.threads import spread
from tgstore.values.times import EARLIEST
from tgstore.values.times.windows import Window

_SAMPLE = 32


def counts(parts: Parts, ends: contacts.Ends, windows: np.ndarray) -> np.ndarray:
    total = np.zeros(len(windows), np.int64)
    if not len(windows):
        return total
    sure_from, end_from = windows[:, 2:].min(axis=0).tolist()
    hull = EARLIEST, windows[:, 1].max().item(), sure_from, end_from
    for part in parts.matching(hull):
        selected, window = contacts.selection(part.store, ends, hull)
        if selected[0] == BY_TIME and _one_pass_is_cheaper(part.store, window, windows):
            total += _in_one_pass(part.store, hull, windows)
        elif window == hull:
            total += _one_by_one(part.store, selected, windows)
    return total


def _one_by_one(store: Store, selected: select.Selection, windows: np.ndarray) -> np.ndarray:
    shares = spread(lambda some: select.count_each(store, selected, windows[some]), len(windows))
    return np.concatenate(shares)


def _one_pass_is_cheaper(store: Store, hull: Window, windows: np.ndarray) -> bool:
    """A store subtracts positions, but a view has to find the contacts of each window."""
    if not store.ring.seen.is_proper or (windows[:, 2] > windows[:, 3]).any():  # `throughout`
        return False
    step = len(windows) // _SAMPLE + 1
    each = sum(ByTime(store, BY_TIME, window).most for window in windows[::step].tolist())
    return each * step > ByTime(store, BY_TIME, hull).most > 0


def _in_one_pass(store: Store, hull: Window, windows: np.ndarray) -> np.ndarray:
    """Those that have started, less those that were over by a window's first instant."""
    _, start_before, sure_from, end_from = windows.T.copy()
    total, is_a_key = np.zeros(len(windows), np.int64), end_from > sure_from
    found = contacts.tasks(Parts(store), contacts.ANY_ENDS, hull, 1, work.HELD)
    for keys in chain.from_iterable(found.tasks):
        starts, ends = keys[START], keys[END]
        last_active = np.sort(np.maximum(starts, ends - 1)).searchsorted(sure_from)
        total += np.sort(starts).searchsorted(start_before)
        total -= np.where(is_a_key, last_active, np.sort(ends).searchsorted(end_from))
    return total
