"""One vertex's neighbours."""

import numpy as np

from tgstore.index.store import Store
from tgstore.kernels.neighbors import neighbors_kernel
from tgstore.query import work


def neighbors(
    store: Store, vertex: int, outwards: int, a: int, b: int, c: int, d: int
) -> np.ndarray:
    """As keys. `a` to `d` are a `Window`."""
    return work.run(store, neighbors_kernel.run, (store.ring, vertex, outwards, a, b, c, d))  # type: ignore[return-value]
