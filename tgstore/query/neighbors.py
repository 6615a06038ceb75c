"""One vertex's neighbours."""

import numpy as np

from tgstore.index.store import Store
from tgstore.kernels.neighbors import neighbors_kernel
from tgstore.kernels.shortcuts import neighbor_keys_shortcut
from tgstore.query.work import with_more_room


def neighbors(
    store: Store, vertex: int, outwards: int, a: int, b: int, c: int, d: int
) -> np.ndarray:
    """As keys. `a` to `d` are a `Window`."""
    found = neighbor_keys_shortcut.run(store.ring, vertex, outwards, a, b, c, d)
    if type(found) is not int:
        return found
    arguments = store.ring, vertex, outwards, a, b, c, d
    count, words = with_more_room(store, neighbors_kernel.run, arguments, found)
    return words[:count].copy()
