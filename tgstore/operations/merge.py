"""`tgstore.merge`: several stores as one."""

import os
from collections.abc import Iterable
from functools import partial

from tgstore.aliases import Optimize, Path
from tgstore.builder.options import DEFAULT_MEMORY
from tgstore.container.writer import check_replaceable
from tgstore.errors import InputError
from tgstore.index.store import Store
from tgstore.operations.report import BuildReport
from tgstore.operations.rewrite import Input, Rewrite
from tgstore.psi.codecs import CodecName
from tgstore.query.contacts import contact_batches
from tgstore.values.windows import ALWAYS


def merge(
    inputs: Iterable[Path],
    path: Path,
    *,
    memory: int | str = DEFAULT_MEMORY,
    scratch: Path | None = None,
    optimize: Optimize | None = None,
    codec: CodecName | None = None,
    sample: int | None = None,
    progress: bool = False,
) -> BuildReport:
    """Write every contact of several stores to one.

    Repeats are kept. An attribute is null in the contacts of a store that lacks it, and a row
    number stays that of its own input. Types are widened only where no value changes.

    Args:
        inputs: The paths of the stores.
        path: The store to write, which may be one of `inputs`. It is replaced only on success.
        optimize, codec, sample: As for `build`; by default the first input's. Given `optimize`,
            the codec is the one that suits it.
        memory, scratch, progress: As for `build`.

    Returns:
        What was written.

    Raises:
        InputError: The stores differ in a way that no exact conversion mends.
        CorruptError: An input fails its checksums.

    Example:
        >>> tgstore.merge(["calls.tgs", "calls.tgs"], "twice.tgs").num_contacts
        24
    """
    check_replaceable(path)
    rewrite = Rewrite(path, memory, scratch, optimize, codec, sample, progress)
    paths = [inputs] if isinstance(inputs, str | os.PathLike) else list(inputs)
    if not paths:
        raise InputError("there is nothing to merge; give at least one store")
    # Nothing else may hold a store, so that it is unmapped once `write` has read it.
    whole = [_whole(Store(each)) for each in paths]
    notes = []
    if sum(store.attributes.row_numbers for store, _ in whole) > 1:
        notes.append("row numbers are those of each input, so they can repeat")
    return rewrite.write(whole, sum(store.properties.contacts for store, _ in whole), notes)


def _whole(store: Store) -> Input:
    return store, partial(contact_batches, store, None, None, ALWAYS)
