import errno
import os
import stat
import subprocess
import sys
import zlib

import numpy as np
import pytest
from container_files import read_sections, write_container

from tgstore.container import atomic, layout
from tgstore.container.reader import Container
from tgstore.container.writer import ContainerWriter, check_replaceable
from tgstore.errors import InputError
from tools.reference_reader.container import read_container

OLD, NEW = {"data": b"old"}, {"data": b"new" * 1_500_000, "more": b"!"}


@pytest.fixture
def path(tmp_path):
    write_container(tmp_path / "a.tgs", OLD)
    return tmp_path / "a.tgs"


def fail(monkeypatch, name, error, after=0):
    """Make `os.<name>` raise once it has been called `after` times."""
    real, calls = getattr(os, name), iter(range(after))

    def failing(*arguments):
        if next(calls, None) is None:
            raise error
        return real(*arguments)

    monkeypatch.setattr(os, name, failing)


def test_layout_is_the_specified_one(path):
    def words(*fields):
        return b"".join(value.to_bytes(size, "little") for value, size in fields)

    write_container(path, {"a": b"xyz"}, {"z": "é", "b": [1, None]})
    page = zlib.crc32(b"xyz" + bytes(61))
    salt = zlib.crc32(words((page, 4)))
    properties = f'{{"b":[1,null],"page_salt":{salt},"z":"é"}}'.encode()
    table = words((page ^ salt, 4))
    trailer = words((zlib.crc32(b"xyz"), 4), (zlib.crc32(table), 4), (0, 128))
    opening = bytes.fromhex("89 54 47 53 0d 0a 1a 0a  01000000")
    rest = words((0, 16), (396, 8), (144 + len(properties), 4), (2, 4), (len(properties), 4))
    rest += words((zlib.crc32(trailer), 4), (0, 8), (ord("a"), 24), (192, 8), (3, 8))
    rest += b"page_checksums" + words((0, 10), (256, 8), (4, 8)) + properties
    head = opening + words((zlib.crc32(opening + rest), 4)) + rest
    assert path.read_bytes() == head.ljust(192, b"\0") + b"xyz" + bytes(61) + table + trailer


@pytest.mark.parametrize("size", [0, 1, 65_535, 65_536, layout.CHUNK, 2 * layout.CHUNK + 5])
def test_sections_come_back_aligned_however_they_were_cut(path, size):
    data = np.random.default_rng(size).bytes(size)
    files = set()
    for step in (size + 1, 4099, layout.CHUNK - 1):
        with ContainerWriter(path, 5, 100) as writer:
            writer.add("strided", [np.arange(8).reshape(2, 4)[:, ::2], np.empty((0, 2))], 32)
            writer.add("data", (data[at : at + step] for at in range(0, size, step)), size)
            writer.add("n" * 24, [], 0)
            assert writer.commit({"size": size}) == path.stat().st_size
        files.add(path.read_bytes())
    container = Container(path)
    container.verify_checksums()
    container.verify_page_checksums()
    assert len(files) == 1 and read_container(files.pop())[0]["data"] == data
    assert container.properties.keys() == {"size", "page_salt"}
    assert container.view("strided").view(np.int64).tolist() == [0, 2, 4, 6]
    assert container.view("data").tobytes() == data
    for _, offset, length in container.sections.values():
        assert offset % (4096 if length >= 65_536 else 64) == 0
        assert offset + length + 128 <= container.size


def test_a_small_file_keeps_no_spare_room(path):
    with ContainerWriter(path, 500, 100_000) as writer:
        writer.add("a", [b"x"], 1)
        assert writer.commit({}) == 192 + 64 + 4 + 8 + 128


@pytest.mark.parametrize(
    "misuse",
    [
        lambda writer: writer.add("a", [], 0),
        lambda writer: writer.add("n" * 25, [], 0),
        lambda writer: writer.add("b", [b"xy"], 1),
        lambda writer: writer.add("b", [b"x"], 10**6),
        lambda writer: writer.commit({"long": "x" * 200}),
        lambda writer: writer.commit({"n": float("nan")}),
    ],
)
def test_misuse_writes_nothing(path, misuse):
    with pytest.raises(ValueError), ContainerWriter(path, 2, 20) as writer:
        writer.add("a", [], 0)
        misuse(writer)
    assert (read_sections(path), os.listdir(path.parent)) == (OLD, [path.name])


@pytest.mark.parametrize(
    "error", [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()], ids=repr
)
@pytest.mark.parametrize(
    ("call", "after"),
    [("fchmod", 0), *(("write", n) for n in range(4)), ("fsync", 0), ("replace", 0), ("fsync", 1)],
)
def test_a_fault_leaves_one_whole_store(path, monkeypatch, call, after, error):
    # A failing fchmod is tolerated, so only an interruption stops the writer there.
    error = KeyboardInterrupt() if call == "fchmod" else error
    with monkeypatch.context() as patches, pytest.raises(type(error)) as raised:
        fail(patches, call, error, after)
        write_container(path, NEW)
    if isinstance(error, OSError):
        assert (raised.value.errno, raised.value.filename) == (errno.ENOSPC, str(path.resolve()))
    Container(path).verify_checksums()
    assert read_sections(path) == (NEW if (call, after) == ("fsync", 1) else OLD)
    assert os.listdir(path.parent) == [path.name]


def test_short_writes_and_folders_that_cannot_sync_are_survived(path, monkeypatch):
    write = os.write
    monkeypatch.setattr(os, "write", lambda descriptor, data: write(descriptor, data[:1000]))
    fail(monkeypatch, "fsync", OSError(errno.EINVAL, "Invalid argument"), after=1)
    write_container(path, NEW).verify_checksums()
    assert read_sections(path) == NEW


def test_an_open_reader_keeps_the_old_bytes(path):
    old = Container(path)
    write_container(path, NEW)
    old.verify_checksums()
    assert old.view("data").tobytes() == b"old"


def test_two_builds_to_one_path_do_not_mix(path):
    with ContainerWriter(path, 2, 10) as slow:
        slow.add("data", [b"s" * 99_999], 99_999)
        assert write_container(path, NEW).view("data").tobytes() == NEW["data"]
        slow.add("more", [b"s"], 1)
        slow.commit({})
    Container(path).verify_checksums()
    assert read_sections(path) == {"data": b"s" * 99_999, "more": b"s"}
    assert os.listdir(path.parent) == [path.name]


def test_only_a_killed_builds_file_is_cleared(path):
    program = (
        "import sys; from tgstore.container.writer import ContainerWriter\n"
        "with ContainerWriter(sys.argv[1], 1, 10) as writer:\n"
        "    writer.add('a', [bytes(99999)], 99999); print(flush=True); sys.stdin.read()"
    )
    (path.parent / ".tgstore-notes.tmp").touch()
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", program, path], **pipes) as build:
        build.stdout.readline()
        write_container(path, OLD)
        build.kill()
    assert (read_sections(path), len(os.listdir(path.parent))) == (OLD, 3)
    write_container(path, NEW)
    assert sorted(os.listdir(path.parent)) == [".tgstore-notes.tmp", path.name]


def test_a_file_cleared_before_it_was_locked_is_made_again(path, monkeypatch):
    lock = atomic._lock

    def lose_the_race(descriptor, owner):
        monkeypatch.undo()
        write_container(path, OLD)
        return lock(descriptor, owner)

    monkeypatch.setattr(atomic, "_lock", lose_the_race)
    write_container(path, NEW)
    assert (read_sections(path), os.listdir(path.parent)) == (NEW, [path.name])


def test_permissions_follow_the_umask_or_the_replaced_file(path):
    path.chmod(0o604)
    previous = os.umask(0o027)
    try:
        for target, mode in [(path, 0o604), (path.with_name("new.tgs"), 0o640)]:
            write_container(target, NEW)
            assert stat.S_IMODE(target.stat().st_mode) == mode
    finally:
        os.umask(previous)


def test_links_are_followed_and_long_names_work(path):
    for target in (path, path.with_name("n" * 255)):
        link = path.with_name("link")
        link.symlink_to(target.name)
        write_container(link, NEW)
        assert link.is_symlink() and read_sections(target) == NEW
        link.unlink()


def test_only_stores_and_empty_files_are_replaced(path):
    store = path.read_bytes()
    for content in (b"", store[:5], store[:-9], store[:8] + b"\x09" + store[9:]):
        path.write_bytes(content)
        assert write_container(path, NEW).view("more").tobytes() == b"!"
    with pytest.raises(InputError, match="not a tgstore"), ContainerWriter(path, 0, 9) as writer:
        path.write_bytes(b"notes")
        writer.commit({})
    with pytest.raises(InputError, match="not a tgstore"):
        ContainerWriter(path, 0, 9)
    assert path.read_bytes() == b"notes"


def test_unusable_outputs_are_named(path):
    folder = path.parent
    os.mkfifo(folder / "fifo")
    os.link(path, folder / "twin")
    for output, message in [
        (folder, "is a folder"),
        (f"{folder}/new/", "is a folder"),
        (folder / "new" / "a.tgs", "no folder"),
        (path / "a.tgs", "no folder"),
        (folder / "fifo", "pipe"),
        (folder / "twin", "also an input"),
    ]:
        with pytest.raises(InputError, match=message):
            check_replaceable(output, [folder / "missing", path])


@pytest.mark.parametrize(("refusal", "plain_syncs"), [(None, 0), (errno.ENOTSUP, 2)])
def test_macos_is_asked_to_empty_the_drives_cache(path, monkeypatch, refusal, plain_syncs):
    fcntl, calls = pytest.importorskip("fcntl"), []

    def control(_, command):
        calls.append(command)
        if refusal:
            raise OSError(refusal, "Operation not supported")

    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "darwin")
        patch.setattr(fcntl, "F_FULLFSYNC", "full", raising=False)
        patch.setattr(fcntl, "fcntl", control)
        patch.setattr(os, "fsync", lambda _: calls.append("plain"))
        write_container(path, NEW)
    assert (calls.count("full"), calls.count("plain")) == (2, plain_syncs)  # file and folder
    assert read_sections(path) == NEW
