"""The files of compiled entries, one for each version of the source and kind of machine.

Unlike numba's cache, it reads from folders that it cannot write to, has no index for processes to
race on, and does without a cache where no folder will take one. Nothing here needs numba.
"""

import contextlib
import hashlib
import os
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from tgstore.jit.dialect.decorators import Entry
from tgstore.jit.dialect.fingerprint import fingerprint

_DIGEST_BYTES = 32
_DAY = 86_400
_KEPT_UNUSED = 30 * _DAY


def _digest(key: object) -> str:
    return hashlib.sha256(repr(key).encode()).hexdigest()[:16]


def _stem(entry: Entry) -> str:
    python = sys.implementation.cache_tag, getattr(sys, "abiflags", "")
    sources = entry.fingerprint, fingerprint("tgstore.jit.compiler.cache")
    return f"{entry.name}.{_digest((sources, python))}."


def file_name(entry: Entry, compiler: object) -> str:
    """`compiler` describes all else that the code depends on."""
    return f"{_stem(entry)}{_digest(compiler)}.kernel"


def _folders() -> Iterator[Path]:
    # Once numba is loaded, its setting may also have come from a file or from the program.
    config = sys.modules.get("numba.core.config")
    if chosen := getattr(config, "CACHE_DIR", os.environ.get("NUMBA_CACHE_DIR")):
        yield Path(chosen, "tgstore")
        return
    yield Path(__file__).parents[1] / "__pycache__"
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    if user_cache.is_absolute():
        yield user_cache / "tgstore"


def seems_cached(entry: Entry) -> bool:
    """Whether this source has been compiled, though perhaps not for this machine."""
    stem = _stem(entry)
    for folder in _folders():
        with contextlib.suppress(OSError):
            if any(name.startswith(stem) for name in os.listdir(folder)):
                return True
    return False


def read(name: str) -> bytes | None:
    for folder in _folders():
        with contextlib.suppress(OSError):
            content = (folder / name).read_bytes()
            digest, payload = content[:_DIGEST_BYTES], content[_DIGEST_BYTES:]
            if digest == hashlib.sha256(payload).digest():
                _mark_used(folder / name)
                return payload
    return None


def write(name: str, payload: bytes) -> None:
    for folder in _folders():
        with contextlib.suppress(OSError):
            _replace(folder / name, hashlib.sha256(payload).digest() + payload)
            _remove_unused(folder)
            return


def _mark_used(path: Path) -> None:
    """Not every file system records a read."""
    with contextlib.suppress(OSError):
        if path.stat().st_mtime < time.time() - _DAY:
            os.utime(path)


def _remove_unused(folder: Path) -> None:
    """By age alone, since other installations and machines may share the folder."""
    for path in (*folder.glob("*.kernel"), *folder.glob("tmp*.tmp")):
        with contextlib.suppress(OSError):
            status = path.stat()
            # A reader who may not write leaves only the time of access.
            if max(status.st_atime, status.st_mtime) < time.time() - _KEPT_UNUSED:
                path.unlink()


def _replace(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    descriptor, temporary = tempfile.mkstemp(dir=path.parent, suffix=".tmp")
    try:
        with open(descriptor, "wb") as file:
            file.write(content)
        # An image is warmed up by one user and run by another.
        os.chmod(temporary, 0o644)
        os.replace(temporary, path)
    except BaseException:
        os.unlink(temporary)
        raise
