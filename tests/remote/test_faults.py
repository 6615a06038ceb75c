"""What a server does wrong gets an error that names it, and the graph works again afterwards."""

import errno
import gzip
import itertools
import os
import signal
import threading
import time
from dataclasses import replace

import pytest

import tgstore
from tgstore.datasets.manifest import MANIFEST, read_manifest
from tools.damage import put_together, take_apart
from tools.range_server import Request, Response


def neighbors(graph):
    return graph.neighbors(900).tolist()


@pytest.fixture
def expected(published):
    return neighbors(tgstore.open(published / "speed.tgs"))


def whole(serve, request):
    return serve(request._replace(headers=request.headers | {"range": ""}))


def shifted(serve, request):
    first, last = map(int, request.headers["range"][6:].split("-"))
    return serve(
        Request(request.target, request.headers | {"range": f"bytes={first + 1}-{last + 1}"})
    )


def compressed(serve, request):
    good = serve(request)
    return good._replace(body=gzip.compress(good.body)).with_headers({"Content-Encoding": "gzip"})


def cut_off(serve, request):
    good = serve(request)
    return good._replace(body=good.body[:-9]).with_headers({"Content-Length": str(len(good.body))})


def with_body(change):
    return lambda serve, request: (good := serve(request))._replace(body=change(good.body))


FAULTS = {
    "ignores requests for a range": whole,
    "another range": shifted,
    "compresses it": compressed,
    "broke before the answer was whole": cut_off,
    "fewer bytes": with_body(lambda body: body[:-1]),
    "more bytes": with_body(lambda body: body + b"!"),
    "redirects in a loop": lambda _, request: Response(302, {"Location": request.target}),
    "403 Forbidden; check the credentials": lambda *_: Response(403, {}),
    "404 Not Found": lambda *_: Response(404, {}),
    r"503 Service Unavailable \(6 attempts\)": lambda *_: Response(503, {}),
    "429 Too Many Requests$": lambda *_: Response(429, {"Retry-After": "3600"}),
}


@pytest.mark.parametrize("cause", FAULTS)
def test_a_fault_is_named_and_passes(server, expected, cause):
    url = f"{server.url}/speed.tgs"
    graph = tgstore.open(url)
    server.answer = lambda request: FAULTS[cause](server.from_folder, request)
    for action in (lambda: neighbors(graph), graph.preload, lambda: tgstore.open(url)):
        with pytest.raises(tgstore.RemoteError, match=f"{url}: .*{cause}"):
            action()
    assert graph.traffic.bytes == 8192
    server.answer = server.from_folder
    assert neighbors(graph) == expected


def test_what_is_worth_retrying_is_retried(server, expected):
    faults = [lambda *_: Response(503, {}), cut_off, lambda *_: Response(500, {})]
    turns = {}

    def answer(request):
        turn = next(turns.setdefault(request.headers["range"], itertools.count()))
        return (
            faults[turn](server.from_folder, request) if turn < 3 else server.from_folder(request)
        )

    server.answer = answer
    assert neighbors(tgstore.open(f"{server.url}/speed.tgs")) == expected


def test_a_silent_server_is_given_up(server, expected):
    graph = tgstore.open(f"{server.url}/speed.tgs", storage_options={"timeout": 1})
    over = threading.Event()
    server.answer = lambda request: over.wait(60) and server.from_folder(request)
    with pytest.raises(tgstore.RemoteError, match="next to nothing for 1 s"):
        neighbors(graph)
    over.set()
    assert neighbors(graph) == expected


def test_a_missing_file_is_not_found(server):
    with pytest.raises(FileNotFoundError, match=r"absent\.tgs: .*404"):
        tgstore.open(f"{server.url}/absent.tgs")


@pytest.mark.parametrize("content", [b"", b"source,target\n", b"x" * 20_000])
def test_another_kind_of_file_is_no_store(own_server, content):
    (own_server.folder / "g.tgs").write_bytes(content)
    with pytest.raises(tgstore.NotAStoreError, match=r"g\.tgs is not"):
        tgstore.open(f"{own_server.url}/g.tgs")


def test_a_half_uploaded_file_is_truncated(own_server):
    os.truncate(own_server.folder / "g.tgs", 50_000)
    with pytest.raises(tgstore.CorruptError, match="truncated"):
        tgstore.open(f"{own_server.url}/g.tgs")


@pytest.mark.parametrize("hidden", [(), ("ETag",), ("ETag", "Last-Modified")])
def test_a_replaced_file_is_noticed_and_a_copy_is_welcome(own_server, contacts, expected, hidden):
    path, serve = own_server.folder / "g.tgs", own_server.from_folder
    own_server.answer = lambda request: serve(request).with_headers(dict.fromkeys(hidden))
    graph, old = tgstore.open(f"{own_server.url}/g.tgs"), path.read_bytes()
    # Of the same size, and with sound checksums.
    tgstore.build(
        contacts | {end: contacts[end] + 1 for end in ("start", "end")}, path, optimize="speed"
    )
    assert path.stat().st_size == len(old)
    for content, when in ((path.read_bytes(), 1), (old[:-1], 2), (b"", 3)):
        path.write_bytes(content)
        os.utime(path, (when, when))
        with pytest.raises(tgstore.RemoteError, match="replaced after it was opened"):
            neighbors(graph)
    path.write_bytes(old)
    assert neighbors(graph) == expected


def test_damage_on_the_way_is_caught_unasked(server, expected):
    graph = tgstore.open(f"{server.url}/speed.tgs")
    flip = with_body(lambda body: body if len(body) == 64 else bytes([body[0] ^ 1]) + body[1:])
    server.answer = lambda request: flip(server.from_folder, request)
    with pytest.raises(tgstore.CorruptError, match="checksum"):
        neighbors(graph)
    server.answer = server.from_folder
    assert neighbors(graph) == expected


def test_a_file_without_page_checksums_is_checked_on_request_or_for_a_copy(own_server):
    path, url = own_server.folder / "g.tgs", f"{own_server.url}/g.tgs"
    sections, properties = take_apart(path.read_bytes())
    file = bytearray(put_together(sections, properties))
    file[file.index(sections["out.entries"]) + 5] ^= 1
    path.write_bytes(file)
    unchecked, checked = tgstore.open(url), tgstore.open(url, "on-read")
    assert len(checked.in_neighbors(0))
    unchecked.out_neighbors(0)
    for action in (
        lambda: checked.out_neighbors(0),
        lambda: unchecked.extract(own_server.folder / "out.tgs", vertices=[0]),
    ):
        with pytest.raises(tgstore.CorruptError, match=r"out\.entries"):
            action()


def test_a_full_disk(server, expected, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    graph = tgstore.open(f"{server.url}/speed.tgs")
    with (
        monkeypatch.context() as patch,
        pytest.raises(OSError, match=r"No space.*TMPDIR") as raised,
    ):
        patch.setattr(os, "pwrite", full)
        neighbors(graph)
    assert raised.value.errno == errno.ENOSPC and neighbors(graph) == expected


@pytest.mark.skipif(not hasattr(signal, "pthread_kill"), reason="needs POSIX signals")
def test_ctrl_c_does_not_wait_for_the_server(server, expected):
    graph, over, once = tgstore.open(f"{server.url}/speed.tgs"), threading.Event(), threading.Lock()

    def hang(request):
        if once.acquire(blocking=False):
            time.sleep(0.05)
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        over.wait(60)
        return server.from_folder(request)

    server.answer = hang
    with pytest.raises(KeyboardInterrupt):
        graph.out_neighbors_many(range(6000))
    assert len(server.log) == 1
    over.set()
    assert neighbors(graph) == expected


def test_a_part_that_is_gone_or_another(own_server, contacts):
    folder = own_server.folder / "d"
    for _ in range(2):
        tgstore.append(
            {name: column[:9] for name, column in contacts.items()}, folder, optimize="speed"
        )
    graph = tgstore.open(f"{own_server.url}/d")
    (folder / read_manifest(str(folder)).parts[1].name).write_bytes(
        (own_server.folder / "g.tgs").read_bytes()
    )
    with pytest.raises(tgstore.CorruptError, match="another file"):
        graph.contacts()
    (folder / read_manifest(str(folder)).parts[1].name).unlink()
    with pytest.raises(tgstore.RemoteError, match="compacted"):
        graph.contacts()


@pytest.mark.parametrize("name", ["../g.tgs", "/g.tgs", "%2e%2e/g.tgs"])
def test_a_manifest_names_nothing_outside_its_folder(own_server, published, name):
    manifest = read_manifest(str(published / "days"))
    (own_server.folder / "d").mkdir()
    parts = (replace(manifest.parts[0], name=name),)
    (own_server.folder / "d" / MANIFEST).write_bytes(replace(manifest, parts=parts).to_bytes())
    with pytest.raises(tgstore.CorruptError, match="not the name of a part"):
        tgstore.open(f"{own_server.url}/d")
    assert [each.request.target for each in own_server.log] == ["/d", f"/d/{MANIFEST}"]


@pytest.mark.parametrize(
    "options",
    [{"timeout": 0}, {"connections": 0}, {"region": "x"}, {"headers": {"a": "b\nc"}}, {"x": 1}, 5],
)
def test_bad_options_are_refused_before_any_request(server, options):
    with pytest.raises(tgstore.InputError, match=r"storage.option"):
        tgstore.open(f"{server.url}/speed.tgs", storage_options=options)
    assert not server.log


def test_nothing_is_written_to_a_url(server, contacts):
    for write in (tgstore.build, tgstore.append, lambda _, url: tgstore.compact(url)):
        with pytest.raises(tgstore.InputError, match="is a URL") as raised:
            write(contacts, f"{server.url}/days?secret")
        assert "secret" not in str(raised.value)
    assert not server.log
