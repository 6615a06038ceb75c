"""Weights in NetworkX and SciPy."""

import numpy as np
import pyarrow as pa
import pytest

import tgstore


def graph_of(folder, directed, unit="ms"):
    times = {"start": [0, 1000, 0, 500], "end": [1500, 2000, 0, 750]}
    columns = {name: pa.array(values, pa.timestamp(unit)) for name, values in times.items()}
    columns |= {"x": [2**62, 1, None, 0], "half": np.array([1, 2, 3, 4], np.float16)}
    table = pa.table({"source": list("aabc"), "target": list("bbcc"), **columns})
    tgstore.build(table, folder / "g.tgs", attributes=["x", "half"], directed=directed)
    return tgstore.open(folder / "g.tgs")


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize(
    ("weight", "expected"),
    [
        ("count", [2, 1, 1]),
        ("duration", [2.5, 0, 0.25]),
        (("sum", "x"), [2**62 + 1, 0, 0]),
        (("min", "x"), [1, None, 0]),
        (("max", "half"), [2, 3, 4]),
    ],
)
def test_weights_are_handed_over(tmp_path, directed, weight, expected):
    graph = graph_of(tmp_path, directed)
    found = graph.to_networkx(weight=weight)
    assert found.is_directed() == directed
    assert list(found.edges(data="weight")) == list(zip("abc", "bcc", expected, strict=True))
    places = zip([(0, 1), (1, 2), (2, 2)], expected, strict=True)
    entries = {place: value for place, value in places if value is not None}
    entries |= {} if directed else {place[::-1]: value for place, value in entries.items()}
    matrix = graph.to_scipy(weight=weight).tocoo()
    places = zip(matrix.row.tolist(), matrix.col.tolist(), strict=True)
    assert dict(zip(places, matrix.data.tolist(), strict=True)) == entries


@pytest.mark.parametrize("weight", ["count", "duration", ("mean", "x")])
def test_an_empty_window(tmp_path, weight):
    graph = graph_of(tmp_path, False)
    assert not graph.to_networkx(at="2000-01-01", weight=weight)
    assert graph.to_scipy(at="2000-01-01", weight=weight).nnz == 0
    assert graph.weighted_snapshot(weight, at="2000-01-01")[1].dtype == (
        graph.weighted_snapshot(weight)[1].dtype
    )
