"""One vertex's neighbours."""

import numpy as np

from tgstore.index.store import Store
from tgstore.kernels.neighbors import neighbors_kernel
from tgstore.query.work import READY, Work, idle, with_more_room


def neighbors(
    store: Store, vertex: int, outwards: int, a: int, b: int, c: int, d: int
) -> np.ndarray:
    """As keys. `a` to `d` are a `Window`.

    This is `work.run` spelled out, because packing the arguments would show in the time.
    """
    try:
        work = idle.pop()
    except IndexError:
        work = Work()
    count = neighbors_kernel.run(
        store.ring, vertex, outwards, a, b, c, d, work.buffer, work.capacity
    )
    if 0 <= count < READY:
        keys = work.first_words[count].copy()
    else:
        arguments, words = (store.ring, vertex, outwards, a, b, c, d), work.words
        if count < 0:
            count, words = with_more_room(store, neighbors_kernel.run, arguments, count)
        keys = words[:count].copy()
    idle.append(work)
    return keys
