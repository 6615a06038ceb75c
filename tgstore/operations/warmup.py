"""Compiling ahead of time."""

import pkgutil
from importlib import import_module

from tgstore.jit.decorators import entries

_PACKAGES_WITH_KERNELS = ("succinct", "values", "psi", "kernels", "external", "builder")


def warmup() -> None:
    """Compile every kernel now and keep it in the cache, as when building an image.

    It takes about a minute on an empty cache, and returns nothing.
    """
    for name in _PACKAGES_WITH_KERNELS:
        package = import_module(f"tgstore.{name}")
        for module in pkgutil.iter_modules(package.__path__, f"{package.__name__}."):
            import_module(module.name)
    for entry in entries:
        entry.run  # noqa: B018 (compiles it, or loads it from the cache)
