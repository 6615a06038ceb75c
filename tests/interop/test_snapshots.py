import pytest
from typed_stores import random_contacts

import tgstore

WINDOWS = [
    ({}, lambda start, end: True),
    ({"at": 50}, lambda start, end: start == 50 or start < 50 < end),
    ({"at": -1}, lambda start, end: False),
    ({"during": (40, 60)}, lambda start, end: start < 60 and (end > 40 or start >= 40)),
    ({"throughout": (50, 53)}, lambda start, end: start <= 50 and end >= 53),
]


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("labels", [True, False])
def test_networkx_and_scipy_hold_the_matching_edges(directed, labels, tmp_path):
    data = random_contacts(1, 400, labels)
    if not labels:
        data["source"] *= -(2**40)
    tgstore.build(data, tmp_path / "g.tgs", directed=directed)
    rows = list(zip(*(column.tolist() for column in data.values()), strict=True))
    with tgstore.open(tmp_path / "g.tgs") as graph:
        vertices = graph.vertices().tolist()
        for window, matches in WINDOWS:
            wanted = {(u, v) for u, v, start, end, _ in rows if matches(start, end)}
            if not directed:
                wanted |= {(v, u) for u, v in wanted}

            network = graph.to_networkx(**window)
            assert network.is_directed() == directed
            assert set(network.to_directed().edges) == wanted
            assert set(network) == {vertex for edge in wanted for vertex in edge}
            assert {type(vertex) for vertex in network} <= {str if labels else int}

            matrix = graph.to_scipy(**window)
            assert matrix.shape == (len(vertices), len(vertices))
            cells = zip(*matrix.nonzero(), strict=True)
            assert {(vertices[row], vertices[column]) for row, column in cells} == wanted
            assert matrix.sum() == len(wanted)


def test_an_empty_store(tmp_path):
    tgstore.build(([], [], []), tmp_path / "g.tgs")
    with tgstore.open(tmp_path / "g.tgs") as graph:
        assert len(graph.to_networkx()) == 0
        assert graph.to_scipy().shape == (0, 0)
