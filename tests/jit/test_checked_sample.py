"""What `make test-checked` adds to the hypothesis tests: larger stores, and damaged ones."""

import random

import numpy as np
import pytest
from graphs import SHAPES, shaped
from oracle import Oracle, check_queries, write

import tgstore
from tgstore.graph.base import store_of
from tgstore.jit.dialect import modes
from tgstore.psi.codecs import CODECS
from tools.damage import damage
from tools.fuzz_store import ROOT, Original, examine
from tools.little_room import give_little_room

pytestmark = [
    pytest.mark.checked,
    pytest.mark.skipif(modes.current != "checked", reason="needs TGSTORE_KERNELS=checked"),
]


@pytest.mark.parametrize("number", range(len(SHAPES)), ids=SHAPES)
def test_each_shape(tmp_path, number):
    contacts, rng = shaped(SHAPES[number], 700), random.Random(number)
    codec, sample = list(CODECS)[number % len(CODECS)], [16, 4, 200][number % 3]
    path = write(tmp_path / "g.tgs", contacts, codec, sample)
    graph, oracle = tgstore.open(path), Oracle(contacts)
    for u, v, start, _ in (min(contacts), rng.choice(contacts)):
        for when in ({"at": start}, {"during": (start, start + 50)}):
            check_queries(graph, oracle, u, v, when)
    assert examine(path, Original(path), rng) == "verified"


def test_long_labels(tmp_path):
    labels = np.array([f"{'x' * 20 * (n % 11)}{n}{'y' * 9 * n}" for n in range(40)], object)
    tgstore.build((labels, labels[::-1], np.arange(40)), tmp_path / "g.tgs")
    graph = tgstore.open(tmp_path / "g.tgs", verify=True)
    assert graph.vertices().tolist() == sorted(labels)
    assert graph.has_edges(labels, labels[::-1]).all() and not graph.has_edge("xy", labels[0])


@pytest.fixture(scope="module")
def originals():
    files = sorted((ROOT / "format_spec" / "golden").glob("*/*.tgs"))
    return [Original(file) for file in files if tgstore.open(file).num_contacts <= 1000]


@pytest.mark.parametrize("first", range(0, 200, 25))
def test_damaged_stores(tmp_path, monkeypatch, originals, first):
    outcomes = set()
    for seed in range(first, first + 25):
        rng, path = random.Random(seed), tmp_path / f"{seed}.tgs"
        original = rng.choice(originals)
        path.write_bytes(damage(original.file, rng))
        give_little_room(monkeypatch, rng.choice([2, 40, 5000]))
        outcomes.add(examine(path, original, rng))
    assert "answered" in outcomes


def test_ties_among_picks_from_damaged_blocks(tmp_path):
    contacts = [(0, 1 + row % 8, 0, 1 + row % 7) for row in range(100)]
    contacts += [(v, u, start, end) for u, v, start, end in contacts]
    path = write(tmp_path / "g.tgs", contacts, optimize="speed")
    content, first = (
        path.read_bytes(),
        store_of(tgstore.open(path)).container.section("in.entries").offset,
    )
    for at in range(first, first + 110, 2):
        (tmp_path / f"{at}.tgs").write_bytes(content[:at] + b"\xff\x7f" + content[at + 2 :])
        sample = tgstore.open(tmp_path / f"{at}.tgs").sample_neighbors(
            [0], 5, 20, "uniform", "both", seed=1
        )
        assert 0 <= sample.counts[0] <= 20
