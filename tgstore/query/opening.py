"""How `Parts` come about: from a path or a URL, and from a pickle."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import reduce
from typing import Any

from tgstore.container.checksums import BYTES_FOR_A_THREAD
from tgstore.container.reader import Container
from tgstore.datasets.dataset import Dataset, open_dataset
from tgstore.datasets.manifest import parse_manifest
from tgstore.errors import FormatError, NotAStoreError, RefusedError
from tgstore.index.store import Store
from tgstore.parts.parts import Parts
from tgstore.query.narrowing import restore, where
from tgstore.query.views import masked
from tgstore.remote.url import Url
from tgstore.threads import across_and_within, check_threads, each, threads_for
from tgstore.values.times.windows import ALWAYS, Window

ON_READ, CHECKSUMS = "on-read", "checksums"


def open_parts(path: str, verify: object, threads: int | None) -> Parts:
    """`path` is as `locate` gives it."""
    check_threads(threads)
    way = verify if isinstance(verify, str) else None
    if way and way not in (ON_READ, CHECKSUMS, "all"):  # no error, as 1.1.0 took any true value
        warnings.warn(
            f'verify={way!r} is neither "{ON_READ}" nor "{CHECKSUMS}", so it is taken for True, '
            "which reads the whole store",
            stacklevel=4,
        )
    parts = parts_over(whole := open_whole(path, on_read=way == ON_READ))
    if way == CHECKSUMS:
        _verify_checksums(parts.containers, threads)
    elif verify and way != ON_READ:
        from tgstore.query.verify import verify_store
        from tgstore.query.verify_dataset import verify_dataset

        check: Any = verify_store if isinstance(whole, Store) else verify_dataset
        check(whole, threads)
    is_afar = isinstance(path, Url) and (way == ON_READ or not verify)
    if is_afar and not parts.stores[0].properties.timelines:
        warnings.warn(
            f"{path} has no timelines, so a query takes many requests; preload it, or build it "
            'with optimize="speed" (--optimize speed)',
            stacklevel=4,
        )
    return parts


def _verify_checksums(containers: list[Container], threads: int | None) -> None:
    sizes = [container.size for container in containers]
    outer, inner = across_and_within(sizes, threads_for(sum(sizes) // BYTES_FOR_A_THREAD, threads))
    each(lambda container: container.verify_checksums(inner), containers, outer)


@contextmanager
def checked(parts: Parts, window: Window, is_all_wanted: bool) -> Iterator[Parts]:
    """The same graph, in which damage does not pass for data; see `Parts.checking`.

    What chose a view's contacts was read unchecked, so the view is made again.
    """
    whole = parts_over(parts.whole) if parts.conditions else parts
    is_all_wanted = is_all_wanted and 2 * parts.num_contacts >= whole.num_contacts
    with whole.checking(ALWAYS if parts.conditions else window, is_all_wanted):
        yield reduce(where, parts.conditions, whole)


def open_whole(path: str, on_read: bool = False) -> Store | Dataset:
    """A server does not say which of its names are folders, so both are tried."""
    if path.endswith("/") if isinstance(path, Url) else os.path.isdir(path):
        return open_dataset(path, on_read=on_read)
    try:
        return _open_store(path, on_read)
    except (RefusedError, NotAStoreError):
        if isinstance(path, Url):
            with suppress(RefusedError, NotAStoreError):
                return open_dataset(path, on_read=on_read)
        raise


def parts_over(whole: Store | Dataset) -> Parts:
    return Parts(whole) if isinstance(whole, Store) else dataset_parts(whole)


def dataset_parts(dataset: Dataset) -> Parts:
    return Parts(dataset, open=lambda number: masked(dataset.store(number), dataset.mask(number)))


def reopen_store(path: str, identity: str, conditions: tuple[Any, ...], on_read: bool) -> Parts:
    store = _open_store(path, on_read)
    if store.container.identity != identity:
        raise FormatError(
            f"{path} was replaced after this graph was pickled; open it and send it again"
        )
    return restore(Parts(store), identity, conditions)


def reopen_dataset(path: str, manifest: bytes, conditions: tuple[Any, ...], on_read: bool) -> Parts:
    """As `manifest` has it, whatever was appended since."""
    return restore(
        dataset_parts(open_dataset(path, parse_manifest(path, manifest), on_read)),
        manifest,
        conditions,
    )


def _open_store(path: str, on_read: bool) -> Store:
    store = Store(path)
    if on_read:
        store.container.check_on_read()
    return store
