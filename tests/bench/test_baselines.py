import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bench import shapes
from bench.baselines import forms, lists, rrr
from bench.baselines.cet import CET
from bench.baselines.edgelog import EdgeLog
from bench.oracle import Oracle
from bench.queries import METHODS, draw
from bench.shapes import Columns
from bench.timing import fingerprint

quick = settings(max_examples=60, derandomize=True, deadline=None)
baselines = pytest.mark.parametrize("baseline", [EdgeLog, CET])


def columns_of(contacts):
    return Columns(*np.array(contacts, np.int64).reshape(-1, 4).T.copy())


def assert_same(index, oracle, method, *arguments):
    found, expected = (getattr(each, method)(*arguments) for each in (index, oracle))
    assert fingerprint(found) == fingerprint(expected), (method, arguments, found, expected)


@baselines
@pytest.mark.parametrize("form", [forms.INTERVAL, forms.POINT, forms.INCREMENTAL])
@settings(quick, max_examples=25)
@given(
    drawn=st.lists(st.tuples(*map(st.integers, [0, 0, 0, 1], [4, 4, 9, 4])), min_size=1),
    # The larger steps bring in CET's low bits and EdgeLog's Rice codes.
    step=st.sampled_from([1, 1000, 1 << 26]),
)
def test_every_answer_on_small_graphs(baseline, form, drawn, step):
    source, target, start, length = columns_of(drawn)
    end = {
        forms.INTERVAL: (start + length) * step,
        forms.POINT: start * step + 1,
        forms.INCREMENTAL: np.full_like(start, 12 * step),
    }[form]
    columns = shapes.disjoint(Columns(source, target, start * step, end))
    index, oracle = baseline(columns), Oracle(columns)
    assert index.form == form or form == forms.INTERVAL
    changes = {0, *columns.start.tolist(), *columns.end.tolist()}
    for time in {change + offset for change in changes for offset in (-1, 0, 1)}:
        for method in ("activated", "deactivated", "snapshot"):
            assert_same(index, oracle, method, time)
        for vertex in (0, 1, 2, 3, 4, 9):
            assert_same(index, oracle, "out_neighbors", vertex, time)
            assert_same(index, oracle, "in_neighbors", vertex, time)
            assert_same(index, oracle, "has_edge", vertex, drawn[0][1], time)


@baselines
@pytest.mark.parametrize("shape", shapes.TITLES)
def test_drawn_queries_on_each_shape(baseline, shape):
    columns = shapes.disjoint(shapes.make(shape, 6000))
    index, oracle = baseline(columns), Oracle(columns)
    drawn = draw(columns, seed=1, count=8)
    for query, method in METHODS.items():
        for arguments in drawn[query]:
            assert_same(index, oracle, method, *arguments)


@baselines
@pytest.mark.parametrize(
    ("contacts", "cause"),
    [
        ([(0, 1, 0, 5), (0, 1, 3, 9)], "overlap"),
        ([(0, 1, 0, 5), (0, 1, 5, 9)], "touch"),
        ([(0, 1, 5, 5)], "end after"),
        ([(-1, 1, 0, 5)], "from 0"),
        ([(0, 1, 0, 1 << 31)], "from 0"),
        ([], "some contacts"),
    ],
)
def test_contacts_that_a_baseline_cannot_hold_are_refused(baseline, contacts, cause):
    with pytest.raises(ValueError, match=cause):
        baseline(columns_of(contacts))


@quick
@given(st.integers(0, 100), st.booleans(), st.integers(0, 1000))
def test_lists_come_back(count, rice, seed):
    rng = np.random.default_rng(seed)
    bits = 31 if rice else 28
    values = rng.integers(0, 1 << bits, count) >> rng.integers(seed % bits, bits + 1, count)
    words, out = np.zeros(2 * count + 3, np.uint32), np.zeros(count, np.int64)
    stop = lists.write_list(words, 1, values, 0, count, rice)
    assert lists.read_list(words, 1, out, count, rice) == stop
    assert out.tolist() == values.tolist()


@pytest.mark.parametrize("density", [0, 0.03, 0.5, 1])
def test_rank_at_every_position(density):
    bits = np.random.default_rng(0).random(2 * rrr.BLOCK * rrr.SAMPLE) < density
    bitmap = rrr.compress([bits])
    assert [rrr.rank(*bitmap, i) for i in range(len(bits) + 1)] == [0, *np.cumsum(bits)]
