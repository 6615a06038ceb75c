"""A layout never changes an answer, not even a tie or a seeded sample."""

import random

import pytest
from answers import answers, listed
from graphs import SHAPES, cases, shaped
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import Oracle, check_queries, rows_of, write
from typed_stores import TABLES, build_typed

import tgstore
from tgstore.graph import store_of
from tgstore.query import sampling


def check_alike(paths, *arguments):
    first, *others = (
        [listed(a) for a in answers(tgstore.open(p, True), *arguments)] for p in paths
    )
    assert all(other == first for other in others)


@settings(max_examples=60)
@given(data=st.data())
def test_small_graphs(tmp_path, data):
    case = data.draw(cases())
    options = [case.options | {"optimize": optimize} for optimize in (None, "speed")]
    paths = [write(tmp_path / f"{n}.tgs", case.contacts, **o) for n, o in enumerate(options)]
    u, v = (data.draw(st.sampled_from(case.vertices)) for _ in range(2))
    a, b = case.times[data.draw(st.integers(0, 5))], case.times[data.draw(st.integers(6, 14))]
    check_alike(paths, u, v, a, b, data.draw(st.integers(0, 4)))


@pytest.mark.slow_cases
@pytest.mark.parametrize(("spread", "directed"), [(1, True), (10**9, False)])
@pytest.mark.parametrize("shape", SHAPES)
def test_long_timelines(tmp_path, monkeypatch, shape, spread, directed):
    """A small budget makes the hubs outlast a chunk. Spread vertices are numbered by symbol."""
    monkeypatch.setattr(sampling, "_FIRST_CAPACITY", 100)
    contacts = [(u * spread, v * spread, *times) for u, v, *times in shaped(shape, 9000)]
    paths = [
        write(
            tmp_path / f"{optimize}.tgs",
            contacts,
            directed=directed,
            optimize=optimize,
            memory=10**6,
        )
        for optimize in ("default", "speed", "size")
    ]
    roomy = write(tmp_path / "roomy.tgs", contacts, directed=directed, optimize="speed")
    assert roomy.read_bytes() == paths[1].read_bytes()
    graph, oracle, rng = tgstore.open(roomy), Oracle(contacts, directed), random.Random(2)
    assert bool(store_of(graph).properties.timelines.numbers) == (spread == 1)
    for u, v, start, _ in [(0, 0, 3, 3), *rng.sample(contacts, 3)]:
        for when in (
            {},
            {"at": start},
            {"during": (start, start + 4000)},
            {"throughout": (start, start + 2)},
        ):
            check_queries(graph, oracle, u, v, when)
    starts = sorted(contact[2] for contact in contacts)
    check_alike(paths, spread, 0, starts[4000], starts[4200] + 1, 40)


@pytest.mark.parametrize("kind", TABLES)
def test_every_type_of_value(tmp_path, kind):
    paths = [
        build_typed(kind, tmp_path / "default.tgs"),
        tmp_path / "speed.tgs",
        tmp_path / "size.tgs",
    ]
    for path in paths[1:]:
        tgstore.merge(paths[:1], path, optimize=path.stem)
    c = tgstore.open(paths[0]).contacts()
    check_alike(paths, c.source[0], c.target[0], c.start.min(), c.start.max(), 2)


def test_times_count_in_their_common_step(tmp_path):
    contacts = shaped("mostly short", 3000)
    fine = [
        (u, v, 7 + s * 10**9, e if e == tgstore.FOREVER else 7 + e * 10**9)
        for u, v, s, e in contacts
    ]
    stores = [
        tgstore.open(write(tmp_path / f"{n}.tgs", rows, optimize="speed"), True)
        for n, rows in enumerate((contacts, fine))
    ]
    assert rows_of(stores[1].contacts(0)) == Oracle(fine).contacts(0)
    assert len({store_of(g).container.section("in.entries").size for g in stores}) == 1


def layout_of(path):
    store = store_of(tgstore.open(path, True))
    return store.properties.optimize, store.properties.codec, "tags" in store.container.sections


def test_a_layout_is_kept_or_converted(tmp_path):
    path, other = write(tmp_path / "g.tgs", shaped("long", 300)), tmp_path / "other.tgs"
    default = path.read_bytes()
    for optimize in ("speed", "size"):
        tgstore.merge([path], path, optimize=optimize)
        tgstore.merge([path, path], other)
        assert layout_of(path) == layout_of(other) == (optimize, "elias-fano", False)
        tgstore.open(path).extract(other, during=(0, 100))
        assert layout_of(other) == layout_of(path)
    tgstore.merge([path], other, optimize="speed", codec="plain")
    tgstore.merge([other], other, codec="vbyte-rle")
    assert layout_of(other) == ("speed", "vbyte-rle", False)
    tgstore.merge([path], path, optimize="default")
    assert path.read_bytes() == default
    with pytest.raises(tgstore.InputError, match="choose one of default, speed, size"):
        tgstore.merge([path], path, optimize="fast")
