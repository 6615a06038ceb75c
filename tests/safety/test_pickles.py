"""pickles/ holds `(graph, graph.contacts())` of golden files, as commit f3e80dd pickled them."""

import pickle
from pathlib import Path

import pytest

import tgstore
from tools.make_golden import FOLDER


@pytest.mark.parametrize("name", ["attributes", "datetimes-zoned", "labels"])
def test_released_pickles_still_load(monkeypatch, name):
    pickled = (Path(__file__).parent / "pickles" / f"{name}.pickle").read_bytes()
    monkeypatch.chdir(FOLDER)  # their paths were made relative
    graph, contacts = pickle.loads(pickled)
    assert (type(graph), type(contacts)) == (tgstore.Graph, tgstore.Contacts)
    expected = tgstore.open(f"{name}.tgs").contacts().to_arrow()
    assert len(expected) and contacts.to_arrow().equals(expected)
    assert graph.contacts().to_arrow().equals(expected)
