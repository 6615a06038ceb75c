"""The range of time in which something happens."""

from tgstore.index.store import Store
from tgstore.parts.parts import Parts, widest
from tgstore.query.decoding import END, START, key_at, outermost_seen, positions_before
from tgstore.values.times import EARLIEST, FOREVER
from tgstore.values.times.windows import ALWAYS


def extent(parts: Parts) -> tuple[int, int] | None:
    """The keys `[first, stop)` from the first start to the last end that comes; None if empty.

    A contact that starts at that end or later, as an event may, moves `stop` just past its start.
    """
    stores = (part.store for part in parts.matching(ALWAYS))
    return widest([_of_one(store) for store in stores if store.num_contacts])


def _of_one(store: Store) -> tuple[int, int]:
    first, stop = store.lifetime
    if stop == FOREVER:
        stop = _last_key(store, END) if store.properties.terms == 4 else EARLIEST
    return first, max(stop, _last_key(store, START) + 1)


def _last_key(store: Store, term: int) -> int:
    """The greatest key below FOREVER among the contacts that queries see, or EARLIEST."""
    last = outermost_seen(store, term, positions_before(store, term, FOREVER), is_last=True)
    return EARLIEST if last is None else min(key_at(store, term, last), FOREVER - 1)
