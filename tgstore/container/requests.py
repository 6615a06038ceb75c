"""Which ranges to ask a server for, given the pages that a query lacks.

A round costs a round trip, in which a few MB might have arrived. So more is fetched than is wanted
wherever that is likely to spare one.
"""

import numpy as np

from tgstore.container.layout import PAGE

# In pages.
_LONGEST = 256
_WIDEST_GAP = 32
_MOST_AHEAD = 2048


def plan(wanted: np.ndarray, is_ready: np.ndarray, connections: int) -> list[tuple[int, int]]:
    """Rising ranges of bytes that hold the `wanted` pages, which rise, unless they are ready.

    The last may pass the end of the file.
    """
    regions = np.split(wanted, np.flatnonzero(np.diff(wanted // _MOST_AHEAD)) + 1)
    pages = np.concatenate([_with_neighbors(region, is_ready) for region in regions])
    return [
        (start * PAGE, min(start + _LONGEST, stop) * PAGE)
        for first, stop in (_runs(pages, connections) if len(pages) else ())
        for start in range(first, stop, _LONGEST)
    ]


def _with_neighbors(wanted: np.ndarray, is_ready: np.ndarray) -> np.ndarray:
    """Add the rest of every aligned block of 2^k pages that would be more than half here.

    A scan thus doubles its steps, and a search that has seen most of a region gets the rest.
    """
    first = wanted.item(0) // _MOST_AHEAD * _MOST_AHEAD
    is_here = is_ready[first : first + _MOST_AHEAD]
    is_asked = np.zeros(_MOST_AHEAD, bool)
    is_asked[wanted - first] = True
    will_be_here, chosen = is_asked.copy(), is_asked.copy()
    will_be_here[: len(is_here)] |= is_here
    size = 4
    while size <= _MOST_AHEAD:
        is_dense = 2 * will_be_here.reshape(-1, size).sum(axis=1) > size
        chosen.reshape(-1, size)[is_dense & is_asked.reshape(-1, size).any(axis=1)] = True
        size *= 2
    return first + np.flatnonzero(chosen[: len(is_here)] & ~is_here)


def _runs(pages: np.ndarray, most: int) -> list[tuple[int, int]]:
    """Runs of pages. If there are more than `most`, they are joined across the narrowest gaps."""
    gaps = np.diff(pages) - 1
    is_cut = gaps > _WIDEST_GAP
    widest = np.argsort(-gaps, kind="stable")[: most - 1]
    is_cut[widest] = gaps[widest] > 0
    firsts, lasts = pages[np.append(True, is_cut)], pages[np.append(is_cut, True)]
    return list(zip(firsts.tolist(), (lasts + 1).tolist(), strict=True))
