import gc
import mmap
import os
import struct
import sys
import zlib
from pathlib import Path

import numpy as np
import pytest
from container_files import write_container

from tgstore.container import layout
from tgstore.container.layout import Section
from tgstore.container.reader import Container
from tgstore.errors import CorruptError, FormatError, NotAStoreError, VersionError

SECTIONS = {"first": b"abc", "empty": b"", "last": bytes(range(70))}
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="asks Linux about its pages")


@pytest.fixture
def path(tmp_path):
    write_container(tmp_path / "a.tgs", SECTIONS, {"n": 1})
    return tmp_path / "a.tgs"


def patch(path, offset, data):
    """Change bytes of the head, and make its checksum match."""
    content = bytearray(path.read_bytes())
    (length,) = struct.unpack_from("<I", content, 40)
    content[offset : offset + len(data)] = data
    content[12:16] = struct.pack("<I", zlib.crc32(content[:12] + content[16:length]))
    path.write_bytes(content)


def with_properties(path, text):
    trailer = bytes(layout.TAIL)
    path.write_bytes(layout.pack_head([], text, 64 + len(text) + len(trailer), trailer) + trailer)
    return Container(path)


def test_every_changed_byte_is_caught_and_placed(path):
    content = path.read_bytes()
    sections = Container(path).sections.values()
    head_end = struct.unpack_from("<I", content, 40)[0]
    for offset in range(len(content)):
        damaged = path.with_name(f"{offset}.tgs")
        damaged.write_bytes(content[:offset] + bytes([content[offset] ^ 4]) + content[offset + 1 :])
        if offset < head_end:
            with pytest.raises(FormatError):
                Container(damaged)
            continue
        owners = [f"section {s.name}" for s in sections if offset < s.offset + s.size]
        container = Container(damaged)
        with pytest.raises(CorruptError, match=owners[0] if owners else "trailer"):
            container.verify_checksums()


@pytest.mark.parametrize("at", [0, layout.CHUNK - 1, layout.CHUNK, 2 * layout.CHUNK])
def test_each_chunk_of_a_large_section_is_checked(path, at):
    sections = {"big": bytes(2 * layout.CHUNK + 1), "after": b"x"}
    offset = write_container(path, sections).section("big").offset
    with path.open("r+b") as file:
        file.seek(offset + at)
        file.write(b"\1")
    with pytest.raises(CorruptError, match="section big"):
        Container(path).verify_checksums()


def test_truncated_and_extended_files_are_corrupt(path):
    content = path.read_bytes()
    for size in range(4, len(content)):
        path.write_bytes(content[:size])
        with pytest.raises(CorruptError, match="truncated"):
            Container(path)
    path.write_bytes(content + b"\0")
    with pytest.raises(CorruptError, match="too long"):
        Container(path)


def test_other_things_are_not_stores(tmp_path):
    for content in (b"", b"1", b"1 2 3\n" * 99, b"\x89PNG\r\n\x1a\n" + bytes(99)):
        (tmp_path / "a").write_bytes(content)
        with pytest.raises(NotAStoreError):
            Container(tmp_path / "a")
    with pytest.raises(NotAStoreError, match="folder"):
        Container(tmp_path)
    os.mkfifo(tmp_path / "fifo")
    with pytest.raises(NotAStoreError, match="pipe"):
        Container(tmp_path / "fifo")
    with pytest.raises(FileNotFoundError):
        Container(tmp_path / "missing")


@pytest.mark.parametrize(("offset", "data"), [(8, b"\2"), (16, b"\2"), (23, b"\x80")])
def test_newer_versions_and_required_features_are_refused(path, offset, data):
    patch(path, offset, data)
    with pytest.raises(VersionError, match="upgrade"):
        Container(path)


def test_optional_features_are_ignored(path):
    patch(path, 24, b"\xff" * 8)
    Container(path).verify_checksums()
    assert Container(path).view("first").tobytes() == b"abc"


@pytest.mark.parametrize(
    ("offset", "data"),
    [
        (8, b"\0"),  # version
        (40, b"\xff" * 4),  # head length
        (44, b"\xff" * 4),  # section count
        (48, b"\0"),  # properties length
        (56, b"\1"),  # reserved
        (64, b"\0"),  # name: a NUL within, a control character, not ASCII, repeated
        (64, b"\x1b"),
        (64, b"\xe9"),
        (64, b"empty"),
        (88, bytes(8)),  # offset: in the head, unaligned, past the end
        (88, b"\xc1"),
        (88, struct.pack("<Q", 2**64 - 64)),
        (96, b"\x41"),  # size: into the next section, wrapping around
        (96, b"\xff" * 8),
        (216, b"\5"),  # the last size: into the trailer, short of it
        (216, b"\3"),
    ],
)
def test_inconsistent_heads_are_corrupt_despite_their_checksum(path, offset, data):
    patch(path, offset, data)
    with pytest.raises(CorruptError, match=r"inconsistent|name|out of place|add up"):
        Container(path)


def test_unusable_properties_are_corrupt(path):
    values = [b"NaN", b"1e999", b"9" * 5000, b'"\\ud800"', b'"\xff"', b"[" * 32 + b"]" * 32]
    values += [b"[" * 10**6, b'["]\\\\",' * 10**5, b'"\\' * 10**5]
    for text in [b"", b"[]", b"{}x", *(b'{"a":' + value + b"}" for value in values)]:
        with pytest.raises(CorruptError, match="properties"):
            with_properties(path, text)
    assert with_properties(path, b'{"a":"\\"' + b"[" * 99 + b'"}').properties == {
        "a": '"' + "[" * 99
    }


def test_views_are_read_only_and_outlive_their_container(path):
    container = Container(path)
    view = container.view("last")
    assert view.ctypes.data == container.address + container.section("last").offset
    with pytest.raises(CorruptError, match="section other is missing"):
        container.view("other")
    del container
    path.unlink()
    gc.collect()
    assert view.tobytes() == SECTIONS["last"]
    assert not view.flags.writeable


def test_identity_follows_content(path):
    identity = Container(path).identity
    assert write_container(path, SECTIONS, {"n": 1}).identity == identity
    assert write_container(path, SECTIONS, {"n": 2}).identity != identity
    assert write_container(path, SECTIONS | {"first": b"abd"}, {"n": 1}).identity != identity


def test_relative_paths_resolve_as_the_system_does(path, monkeypatch):
    (path.parent / "deep").mkdir()
    (path.parent / "deep" / "link").symlink_to(path.parent / "deep")
    monkeypatch.chdir(path.parent / "deep")
    assert Container("link/../a.tgs").path == str(path.resolve())


@linux_only
def test_opening_leaks_nothing(path):
    broken = path.with_name("a.tgs.cut")
    broken.write_bytes(path.read_bytes()[:-1])
    gc.collect()
    descriptors = len(os.listdir("/proc/self/fd"))
    held = Container(path)
    assert len(os.listdir("/proc/self/fd")) <= descriptors + 1
    del held
    for _ in range(1000):
        Container(path).view("first")
        with pytest.raises(CorruptError):
            Container(broken)
    assert len(os.listdir("/proc/self/fd")) <= descriptors
    assert str(path) not in Path("/proc/self/maps").read_text()


@linux_only
def test_a_cold_file_is_read_only_where_it_is_touched(path):
    size = 4 << 20
    write_container(path, {"big": bytes(size)})
    with path.open("rb") as file:
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    container = Container(path)
    if container.resident("big") in (None, size):
        pytest.skip("this file system keeps its files in RAM")
    assert container.resident("big") < mmap.PAGESIZE
    assert container.view("big")[size // 2] == 0
    assert 0 < container.resident("big") < 2 * mmap.PAGESIZE
    container.preload()
    assert container.resident("big") == size


@linux_only
def test_scanning_nests(path):
    def is_random():
        mapping = Path("/proc/self/smaps").read_text().split(str(path))[1]
        if "VmFlags:" not in mapping:
            pytest.skip("this kernel does not show advice")
        return "rr" in mapping.split("VmFlags:")[1].splitlines()[0].split()

    container = Container(path)
    assert is_random()
    with pytest.raises(KeyError), container.scanning():
        with container.scanning():
            assert not is_random()
        assert not is_random()
        raise KeyError
    assert is_random()


def test_offsets_and_sizes_past_four_gigabytes(path):
    hole = Section("hole", 4096, 5 << 30)
    far = Section("far", hole.offset + hole.size, 8)
    trailer = bytes(4 * (hole.size // layout.CHUNK + 1) + layout.TAIL)
    size = far.offset + far.size + len(trailer)
    with path.open("wb") as file:
        file.write(layout.pack_head([hole, far], b"{}", size, trailer))
        file.seek(far.offset)
        file.write(struct.pack("<q", 42) + trailer)
    container = Container(path)
    path.unlink()
    assert (container.size, len(container.view("hole"))) == (size, 5 << 30)
    assert container.view("far").view(np.int64).tolist() == [42]
