import gc
import os

import numpy as np
import pytest

import tgstore
from tgstore.container.fetcher import Fetcher
from tgstore.paging import states
from tgstore.remote import client
from tools.range_server import RangeServer


@pytest.fixture(autouse=True)
def surroundings(monkeypatch):
    """No proxy, no long pauses, and noise in each page until it is fetched."""
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setattr(client, "FIRST_PAUSE", 0.001)
    begin = Fetcher.__init__

    def with_noise(self, source, checksums):
        begin(self, source, checksums)
        self._file.write(np.random.default_rng(0).bytes(source.size))

    monkeypatch.setattr(Fetcher, "__init__", with_noise)
    yield
    if states.flags():  # which would change how other tests run
        gc.collect()


@pytest.fixture(scope="session")
def contacts():
    rng, count = np.random.default_rng(0), 60_000
    source, target = (6000 * rng.random((2, count)) ** 3).astype(np.int64)
    start = rng.integers(0, 10**6, count)
    end = start + (10**6 * rng.random(count) ** 8).astype(np.int64)
    return {"source": source, "target": target, "start": start, "end": end}


@pytest.fixture(scope="session")
def published(tmp_path_factory, contacts):
    """A folder of stores with a few hundred pages each, and a dataset."""
    folder, count = tmp_path_factory.mktemp("published"), len(contacts["start"])
    tgstore.build(contacts, folder / "speed.tgs", optimize="speed")
    tgstore.build(contacts, folder / "size.tgs", optimize="size", directed=False)
    rich = contacts | {end: [f"page {v}" for v in contacts[end]] for end in ("source", "target")}
    rich |= {"w": np.arange(count) % 7, "note": [f"n{row % 999}" for row in range(count)]}
    options = {"attributes": ["w", "note"], "row_numbers": True}
    tgstore.build(rich, folder / "ring.tgs", **options)
    table = {"id": [f"page {v}" for v in range(6100)], "title": [f"T{v * 7}" for v in range(6100)]}
    tgstore.build(rich, folder / "labels.tgs", optimize="speed", vertex_table=table, **options)
    for rows in np.array_split(np.argsort(contacts["start"]), 6):
        part = {name: column[rows] for name, column in contacts.items()}
        tgstore.append(part, folder / "days", optimize="speed")
    return folder


@pytest.fixture
def server(published):
    with RangeServer(published) as running:
        yield running


@pytest.fixture
def own_server(tmp_path, published):
    """Of `tmp_path`, where g.tgs may be changed."""
    (tmp_path / "g.tgs").write_bytes((published / "speed.tgs").read_bytes())
    with RangeServer(tmp_path) as running:
        yield running
