"""Contacts as a lazy Dask DataFrame."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

from tgstore.interop.extras import require
from tgstore.values.contact_columns import ContactColumns

Reader = Callable[[int, int], ContactColumns]
"""Gives the contacts with the numbers `[first, stop)`. It is pickled and sent to the workers."""


def to_dask(read: Reader, cuts: list[int]) -> Any:
    """A partition between each two of `cuts`; the index numbers the contacts."""
    return require("dask.dataframe", "dask").from_map(
        _read_partition,
        list(pairwise(cuts)),
        args=[read],
        meta=_read_partition((0, 0), read),
        divisions=(*cuts[:-1], cuts[-1] - 1) if cuts[-1] else None,
        label="tgstore-contacts",
    )


def _read_partition(
    numbers: tuple[int, int], read: Reader, columns: list[str] | None = None
) -> Any:
    """Dask passes `columns` when a computation needs only some."""
    from tgstore.interop.pandas import to_frame

    frame = to_frame(read(*numbers), columns)
    frame.index += numbers[0]
    return frame
