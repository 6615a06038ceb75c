"""Keeps compiled entries on disk, one file for each version of the source and kind of machine.

Unlike numba's cache, it reads from folders that it cannot write to, has no index for processes to
race on, and does without a cache where no folder will take one.
"""

import contextlib
import hashlib
import os
import pickle
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core import serialize
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

from tgstore.jit.decorators import Entry, compile_listeners

_DIGEST_BYTES = 32
_loaded: dict[str, Any] = {}  # a compile result owns its machine code


def load_or_compile(entry: Entry) -> Callable[..., Any]:
    with global_compiler_lock:
        if entry.name not in _loaded:
            name = _file_name(entry)
            _loaded[entry.name] = _load(name) or _compile(entry, name)
        return _loaded[entry.name].entry_point


def _file_name(entry: Entry) -> str:
    machine = cpu_target.target_context.codegen().magic_tuple()
    versions = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__
    key = repr((entry.fingerprint, machine, versions)).encode()
    return f"{entry.name}.{hashlib.sha256(key).hexdigest()[:20]}.kernel"


def _folders() -> Iterator[Path]:
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR, "tgstore")
        return
    yield Path(__file__).parent / "__pycache__"
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    if user_cache.is_absolute():
        yield user_cache / "tgstore"


def _load(name: str) -> Any:
    for folder in _folders():
        with contextlib.suppress(OSError):
            content = (folder / name).read_bytes()
            digest, payload = content[:_DIGEST_BYTES], content[_DIGEST_BYTES:]
            if digest == hashlib.sha256(payload).digest():
                return CompileResult._rebuild(cpu_target.target_context, *pickle.loads(payload))
    return None


def _compile(entry: Entry, name: str) -> Any:
    from tgstore.jit.compiler import compile_entry

    for listener in compile_listeners:
        listener()
    result = compile_entry(entry.function)
    payload = serialize.dumps(result._reduce())
    for folder in _folders():
        with contextlib.suppress(OSError):
            _write(folder / name, hashlib.sha256(payload).digest() + payload)
            break
    return result


def _write(path: Path, content: bytes) -> None:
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
