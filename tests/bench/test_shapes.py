import numpy as np
import pytest

from bench import shapes

every_shape = pytest.mark.parametrize("shape", shapes.SHAPES)


def edges(columns):
    return len(np.unique(columns.source << 32 | columns.target))


@every_shape
@pytest.mark.parametrize("size", [1, 7, 5003])
def test_a_stream_gives_the_same_contacts_however_it_is_cut(shape, size):
    whole = np.array(shapes.make(shape, size, seed=3))
    assert whole.shape == (4, size)
    assert np.all(whole >= 0) and np.all(whole[2] < whole[3])
    for chunk in (3, 1000):
        assert np.array_equal(np.hstack(list(shapes.stream(shape, size, 3, chunk))), whole)


@every_shape
def test_the_seed_matters(shape):
    assert not np.array_equal(shapes.make(shape, 100, seed=0), shapes.make(shape, 100, seed=1))


@pytest.mark.parametrize(
    ("shape", "size", "on_an_edge", "on_a_vertex"),
    [
        ("comm", 100_000, 1, 10),
        ("flickr", 100_000, 1, 11.5),
        ("powerlaw", 100_000, 1, 32),
        ("wiki", 100_000, 1, 32),
        ("ba", 100_000, 5, 50),
        ("ba-u50", 200_000, 50, 500),
        ("ba-u200", 400_000, 200, 2000),
        ("ba-u1000", 1_000_000, 1000, 10_000),
    ],
)
def test_contacts_for_each_edge_and_vertex(shape, size, on_an_edge, on_a_vertex):
    columns = shapes.make(shape, size)
    assert size / edges(columns) == pytest.approx(on_an_edge, rel=0.15)
    assert size / len(np.union1d(*columns[:2])) == pytest.approx(on_a_vertex, rel=0.05)


def test_pareto_edges_have_a_heavy_tail():
    source, target, _, _ = shapes.make("ba-p12", 100_000)
    counts = np.unique(source << 32 | target, return_counts=True)[1]
    assert np.mean(counts >= 10) == pytest.approx(10**-1.2, rel=0.15)


def test_wiki_at_full_size_starts_without_making_the_rest():
    first = next(shapes.stream("wiki", 731_000_000, chunk=50_000))
    assert first.source.max() == pytest.approx(22.8e6, rel=0.01)
    assert np.mean(first.end == shapes.WIKI_LIFETIME) == pytest.approx(0.42, abs=0.01)


def test_disjoint_drops_what_overlaps_or_touches():
    contacts = [(0, 1, 6, 8), (0, 1, 0, 5), (0, 1, 2, 7), (0, 1, 8, 9), (0, 2, 1, 3)]
    kept = shapes.disjoint(shapes.Columns(*np.array(contacts).T))
    assert np.array(kept).T.tolist() == [[0, 1, 0, 5], [0, 1, 6, 8], [0, 2, 1, 3]]
