"""`tgstore.merge`: several stores as one."""

import os
from collections.abc import Iterable

from tgstore.aliases import Optimize, Path
from tgstore.builder.options import DEFAULT_MEMORY
from tgstore.container.writer import check_replaceable
from tgstore.datasets.dataset import open_dataset
from tgstore.errors import InputError
from tgstore.index.store import Store
from tgstore.operations.reconcile import Types
from tgstore.operations.report import BuildReport
from tgstore.operations.rewrite import Input, Rewrite, whole
from tgstore.psi.codecs import CodecName
from tgstore.query.opening import dataset_parts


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
        inputs: The paths of the stores. A dataset counts as one store.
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
    stores: list[Input] = []
    types = [_open(each, path, stores) for each in paths]
    notes = []
    if sum(each.schema.row_numbers for each in types) > 1:
        notes.append("row numbers are those of each input, so they can repeat")
    return rewrite.write(stores, sum(each.contacts for each in types), notes, types)


def _open(path: Path, output: Path, stores: list[Input]) -> Types:
    """Add the store, or the parts of the dataset, to `stores`."""
    if not os.path.isdir(path):
        stores.append(whole(store := Store(path)))
        return Types.of_store(store)
    dataset = open_dataset(path)
    if os.path.realpath(output) in (os.path.realpath(s.container.path) for s in dataset.stores):
        raise InputError(f"the output is a part of {dataset.path}; choose another output")
    dataset.verify_masks()
    stores += map(whole, dataset_parts(dataset).stores)
    return Types.of_dataset(dataset.path, dataset.manifest)
