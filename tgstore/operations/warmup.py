"""Compiling ahead of time."""

import pkgutil
import re
from collections.abc import Iterator
from importlib import import_module

from tgstore.jit.dialect.decorators import entries
from tgstore.jit.dialect.fingerprint import source_of
from tgstore.jit.dialect.witnesses import makes_pointers, witnesses


def warmup(paged: bool = False) -> None:
    """Compile every kernel now and keep it in the cache, as when building an image.

    It takes under a minute on an empty cache, and returns nothing. From then on this process
    interprets no kernel.

    Args:
        paged: Also compile them for URLs and for `verify="on-read"`, which takes longer again.
    """
    import_kernels()
    for entry in entries:
        entry.compile()
        if paged and (witnesses(entry.function) or makes_pointers(entry.function)):
            entry.guarded.compile()


def import_kernels() -> None:
    for module in _modules("tgstore"):
        if re.search(rb"(?m)^@(entry|shortcut)\b", source_of(module)):
            import_module(module)


def _modules(package: str) -> Iterator[str]:
    for module in pkgutil.iter_modules(import_module(package).__path__, f"{package}."):
        yield module.name
        if module.ispkg and module.name != "tgstore.pyg":  # it needs torch, and has no kernel
            yield from _modules(module.name)
