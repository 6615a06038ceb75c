"""pickles/ holds `(graph, graph.contacts())` of golden files, as each release pickled them."""

import pickle
from functools import reduce
from pathlib import Path

import pyarrow.compute as pc
import pytest

import tgstore
from tools.make_golden import FOLDER

PICKLES = Path(__file__).parent / "pickles"
CALLS, LATER = "datasets/v1/calls", pc.field("row") > 1
NOT_WHOLE_STORES = {
    "view": ("v1/attributes.tgs", {"flag": [False, None]}, LATER),
    "dataset": (CALLS,),
    "dataset-view": (CALLS, {"channel": ["sms", None]}, LATER),
}


@pytest.mark.parametrize("name", sorted(str(p.relative_to(PICKLES)) for p in PICKLES.glob("*/*")))
def test_released_pickles_still_load(monkeypatch, name):
    monkeypatch.chdir(FOLDER if name.startswith("1.0.0") else FOLDER.parent)  # paths are relative
    graph, contacts = pickle.loads((PICKLES / name).read_bytes())
    assert (type(graph), type(contacts)) == (tgstore.Graph, tgstore.Contacts)
    path, *conditions = NOT_WHOLE_STORES.get(stem := Path(name).stem, [f"v1/{stem}.tgs"])
    anew = reduce(tgstore.Graph.where, conditions, tgstore.open(FOLDER.parent / path))
    expected = anew.contacts().to_arrow()
    assert len(expected) and contacts.to_arrow().equals(expected)
    assert graph.contacts().to_arrow().equals(expected)
