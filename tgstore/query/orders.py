"""Contacts in either order, whole or in batches."""

import operator
from collections.abc import Iterator
from typing import Any

from tgstore.parts.parts import Parts
from tgstore.query import contacts, gathering, pieces, time_order
from tgstore.query.contacts import Ends
from tgstore.query.read_ahead import with_read_ahead
from tgstore.values.contact_columns import ContactColumns
from tgstore.values.times.windows import Window

ORDERS = ("source", "time")


def ordered_contacts(
    parts: Parts, ends: Ends, window: Window, order: str, threads: int | None
) -> ContactColumns:
    if _checked(order) == "source":
        keys = contacts.contacts(parts, ends, window, threads)
    else:
        keys = time_order.in_time_order(parts, ends, window, threads)
    return contacts.columns_from_keys(parts, keys)


def ordered_batches(
    parts: Parts,
    ends: Ends,
    window: Window,
    batch_size: int,
    order: str,
    threads: int | None = None,
    shard: Any = None,
) -> Iterator[ContactColumns]:
    """`ordered_contacts` in constant memory. The arguments are checked at once."""
    shard = pieces.ALL if shard is None else _checked_shard(shard)
    if _checked(order) == "source":
        return contacts.contact_batches(parts, ends, window, batch_size, threads, shard)
    tasks = time_order.tasks(parts, ends, time_order.shard_of(parts, window, shard), threads, True)
    return with_read_ahead(parts, gathering.batches(tasks, batch_size))


def _checked(order: object) -> str:
    if not isinstance(order, str) or order not in ORDERS:
        raise ValueError(f'order is "source" or "time", not {order!r}')
    return order


def _checked_shard(shard: Any) -> pieces.Shard:
    try:
        number, shards = map(operator.index, shard)
    except (TypeError, ValueError):
        raise TypeError(f"shard takes two integers, as in shard=(0, 4), not {shard!r}") from None
    if not 0 <= number < shards:
        raise ValueError(f"shard=(i, n) needs 0 <= i < n, not {shard!r}")
    return number, shards
