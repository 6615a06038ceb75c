import os
import sys
import time

import numba
import pytest

from tgstore.jit.compiler import cache, cache_files
from tgstore.kernels.decoding import span_kernel, symbol_start

DAY = 86_400


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    return tmp_path / "tgstore"


@pytest.mark.parametrize(
    ("owner", "name", "value"),
    [
        (numba.config, "OPT", type(numba.config.OPT)(1)),
        (numba.config, "OPT", type(numba.config.OPT)("max")),
        (numba.config, "LOOP_VECTORIZE", 0),
        (numba.config, "SLP_VECTORIZE", 1),
        (numba.config, "DEBUGINFO_DEFAULT", 1),
        (numba.config, "BOUNDSCHECK", 1),
        (sys, "abiflags", "td"),
    ],
)
def test_what_changes_the_code_changes_the_name(monkeypatch, owner, name, value):
    before = cache._file_name(symbol_start)
    monkeypatch.setattr(owner, name, value, raising=False)
    assert cache._file_name(symbol_start) != before


def test_an_entry_is_seen_without_knowing_the_machine(folder):
    assert not cache_files.seems_cached(symbol_start)
    cache_files.write(cache._file_name(symbol_start), b"code")
    assert cache_files.seems_cached(symbol_start) and not cache_files.seems_cached(span_kernel)


def test_only_entries_that_nobody_has_used_lately_are_removed(folder):
    days_since_read_and_written = {
        "unused.kernel": (31, 400),
        "tmpkilled.tmp": (31, 31),
        "new.kernel": (400, 29),
        "read-by-a-guest.kernel": (29, 400),
        "loaded.kernel": (400, 400),
        "other.pyc": (400, 400),
    }
    for name in days_since_read_and_written:
        cache_files.write(name, b"code")
    for name, days in days_since_read_and_written.items():
        os.utime(folder / name, tuple(time.time() - ago * DAY for ago in days))
    assert cache_files.read("loaded.kernel") == b"code"
    # As on a file system that records no reads.
    os.utime(folder / "loaded.kernel", (0, (folder / "loaded.kernel").stat().st_mtime))
    cache_files.write("next.kernel", b"code")
    removed = days_since_read_and_written.keys() - set(os.listdir(folder))
    assert removed == {"unused.kernel", "tmpkilled.tmp"}
