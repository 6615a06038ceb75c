"""What NumPy would drop from a column of vertices or times: a mask, or the lack of a zone."""

import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import tgstore

MASK = [False, True, False, True]
NOON = pd.Series(pd.to_datetime(["2024-03-01 12:00"] * 2))


def triangle(folder, vertices, time=5):
    tgstore.build((vertices, vertices[1:] + vertices[:1], [time] * 3), folder / "g.tgs")
    return tgstore.open(folder / "g.tgs")


def answers(graph, us, vs, **times):
    parts = [*graph.out_neighbors_many(us, **times), *graph.in_neighbors_many(us, **times)]
    parts += [graph.has_edges(us, vs, **times), graph.has_edges(vs, us, **times)]
    parts += graph.sample_neighbors(us, 9, 2, direction="both")[:3]
    return [part.tolist() for part in parts]


@pytest.mark.parametrize(
    ("vertices", "unknown", "dtype", "hidden"),
    [
        ([0, 1, 2], 7, np.int64, 1),
        ([0, 1, 2], 7, np.uint8, 1),
        ([0, 1, 2], 7, object, None),
        (["a", "b", "c"], "z", str, "b"),
        (["a", "b", "c"], "z", object, None),
    ],
)
def test_a_masked_vertex_has_no_contacts(tmp_path, vertices, unknown, dtype, hidden):
    graph, (a, b, c) = triangle(tmp_path, vertices), vertices
    data, others = np.array([a, hidden, c, hidden], dtype), [b, c, a, a]
    masked = np.ma.array(data, mask=MASK)
    expected = answers(graph, [a, unknown, c, unknown], others, at=5)
    assert expected[0] == [0, 1, 1, 2, 2]
    assert answers(graph, masked, others, at=5) == expected
    assert answers(graph, np.ma.array(data, mask=True), others) == answers(
        graph, [unknown] * 4, others
    )
    assert graph.extract(tmp_path / "part.tgs", vertices=masked).num_contacts == 1


def test_a_masked_time_is_refused(tmp_path):
    graph, us = triangle(tmp_path, [0, 1, 2]), [0, 1, 2, 0]
    times = np.ma.array([5] * 4, mask=MASK)
    windows = [{"at": times}]
    windows += [
        {name: pair} for name in ("during", "throughout") for pair in ((times, 9), (0, times))
    ]
    for window in windows:
        for ask in graph.out_neighbors_many, graph.in_neighbors_many:
            with pytest.raises(ValueError, match="row 1 is masked"):
                ask(us, **window)
        with pytest.raises(ValueError, match="row 1 is masked"):
            graph.has_edges(us, us, **window)
    for bounds in {"before": times}, {"before": 9, "since": times}:
        with pytest.raises(ValueError, match="row 1 is masked"):
            graph.sample_neighbors(us, k=1, **bounds)
    for one in np.ma.masked, np.ma.array(5, mask=True), list(times):
        with pytest.raises(TypeError, match="Masked"):
            graph.has_edges(us, us, at=one)
    times.mask = False
    assert answers(graph, np.ma.array(us), us, at=times) == answers(graph, us, us, at=5)


def columns(series):
    arrow = pa.array(series)
    yield from (series, pd.Index(series), series.array, pl.Series(series))
    yield from (arrow, pa.chunked_array([arrow]), arrow.dictionary_encode())


def test_a_column_without_a_zone_is_read_as_utc_with_a_warning(tmp_path):
    graph = triangle(tmp_path, [0, 1, 2], pd.Timestamp("2024-03-01 13:00", tz="Europe/Paris"))
    for column in columns(NOON):
        with pytest.warns(UserWarning, match="read as UTC") as caught:
            assert graph.has_edges([0, 1], [1, 0], at=column).tolist() == [True, False]
            assert graph.sample_neighbors([0, 1], column, 1, inclusive=True).counts.all()
        assert [warning.filename for warning in caught] == [__file__] * 2
    zoned = NOON.dt.tz_localize("UTC")
    backed = zoned.astype(pd.ArrowDtype(pa.timestamp("us", "UTC")))
    with warnings.catch_warnings(action="error"):
        for column in *columns(zoned), backed, zoned.astype("category"), NOON.to_numpy():
            assert graph.has_edges([0, 1], [1, 0], at=column).tolist() == [True, False]


def test_a_store_without_a_zone_takes_only_columns_without_one(tmp_path):
    graph = triangle(tmp_path, [0, 1, 2], NOON[0])
    with warnings.catch_warnings(action="error"):
        for column in columns(NOON):
            assert graph.has_edges([0, 1], [1, 0], at=column).tolist() == [True, False]
    for column in columns(NOON.dt.tz_localize("UTC")):
        with pytest.raises(TypeError, match="no zone"):
            graph.has_edges([0, 1], [1, 0], at=column)
