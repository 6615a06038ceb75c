"""A spooled column to a packed array, for a width that is known only once all of it is there."""

from collections.abc import Iterator

import numpy as np

from tgstore.external.columns import regroup
from tgstore.external.scratch import Spool
from tgstore.succinct.packed import PackedEncoder, pack


def pack_spool(spool: Spool, width: int) -> Iterator[np.ndarray]:
    """The bytes of the array, in order. It empties `spool`."""
    return (pack(values, width) for (values,) in regroup(spool.drain(), PackedEncoder.unit))
