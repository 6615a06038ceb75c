"""A digest of all the source that a module's kernels can depend on.

numba's own cache looks at the kernel's file alone, and so keeps stale code after a helper changes.
"""

import re
import zlib
from functools import cache
from importlib.util import find_spec

_IMPORT = re.compile(rb"^\s*from (tgstore[\w.]*) import (\([^)]*|.*)", re.MULTILINE)


@cache
def source_of(module: str) -> bytes:
    """As it was when first asked for, which for kernels is when their entry is imported."""
    spec = find_spec(module)
    assert spec is not None
    return spec.loader.get_data(spec.origin)  # type: ignore[union-attr]


@cache
def _scan(module: str) -> tuple[int, tuple[str, ...]]:
    """The digest of one module, and the modules of this package that it imports."""
    source = source_of(module)
    imported = []
    for package, names in _IMPORT.findall(source):
        imported.append(package.decode())
        if _is_package(package.decode()):
            members = (b"%s.%s" % (package, name) for name in re.findall(rb"\w+", names))
            imported.extend(filter(find_spec, map(bytes.decode, members)))
    return zlib.crc32(source) << 32 | zlib.adler32(source), tuple(imported)


@cache
def _is_package(module: str) -> bool:
    spec = find_spec(module)
    return spec is not None and spec.submodule_search_locations is not None


@cache
def fingerprint(module: str) -> tuple[int, ...]:
    """Digests of `module`, and of all that it imports from this package."""
    digests: dict[str, int] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        if name not in digests:
            digests[name], imported = _scan(name)
            waiting.extend(imported)
    return tuple(digests[name] for name in sorted(digests))
