"""The same contacts and options give the same bytes, whatever the budget, chunks or order."""

import os
import tracemalloc

import numpy as np
import pytest
from graphs import shaped

import tgstore
from tgstore.builder.options import parse_memory
from tgstore.external.scratch import Scratch, Spool
from tgstore.psi.codecs import CODECS
from tgstore.timelines.encoder import TimelineEncoder
from tgstore.timelines.layout import TimelineProperties, make_form

COUNT = 12_000


def skewed(kind):
    columns = dict(
        zip(["source", "target", "start", "end"], np.array(shaped("long", COUNT)).T, strict=True)
    )
    half = np.random.default_rng(0).random(COUNT) < 0.5
    if kind == "one vertex":
        columns["source"][half] = columns["target"][~half] = 3
    elif kind == "one instant":
        columns["start"][half], columns["end"][half] = 0, 2 * COUNT
    elif kind == "one contact":
        for column in columns.values():
            column[half] = 5
    elif kind == "labels":
        columns["source"] = [f"pagé {n % 3000}" for n in range(COUNT)]
        columns["target"] = [f"pagé {n}" for n in columns["target"]]
    columns["note"] = [None if n % 5 == 0 else "x" * (n % 40) for n in range(COUNT)]
    columns["weight"] = np.arange(COUNT) / 7
    return columns


def build_both_ways(tmp_path, monkeypatch, columns, **options):
    spills = []
    spill = Spool._spill_held
    monkeypatch.setattr(Spool, "_spill_held", lambda self: (spills.append(1), spill(self)))
    tgstore.build(columns, tmp_path / "ram.tgs", **options)
    assert not spills
    (tmp_path / "scratch").mkdir()
    chunks = ({n: c[at : at + 777] for n, c in columns.items()} for at in range(0, COUNT, 777))
    tgstore.build(
        chunks, tmp_path / "disk.tgs", memory="300KB", scratch=tmp_path / "scratch", **options
    )
    assert spills
    assert (tmp_path / "ram.tgs").read_bytes() == (tmp_path / "disk.tgs").read_bytes()
    assert sorted(os.listdir(tmp_path)) == ["disk.tgs", "ram.tgs", "scratch"]
    assert not os.listdir(tmp_path / "scratch")
    assert tgstore.open(tmp_path / "disk.tgs", verify=True).num_contacts == COUNT


@pytest.mark.parametrize("optimize", ["default", "speed"])
@pytest.mark.parametrize("kind", ["one vertex", "one instant", "one contact", "labels"])
def test_spilling_with_skew_labels_and_attributes(tmp_path, monkeypatch, kind, optimize):
    options = {"attributes": ["note", "weight"], "row_numbers": True, "directed": kind != "labels"}
    build_both_ways(tmp_path, monkeypatch, skewed(kind), optimize=optimize, **options)


def test_a_hub_does_not_wait_in_memory_for_the_end_of_its_timeline(tmp_path):
    count, step, budget = 2_000_000, 10_000, 8 * 10**6
    form = make_form(TimelineProperties(1, 23, 0, count), (0, 2 * count), True, True, count)

    def encode(stop):
        with Scratch(budget, tmp_path) as scratch:
            encoder = TimelineEncoder(scratch.spool, form)
            for first in range(0, stop, step):
                rows = np.arange(first, first + step)
                encoder.add(np.maximum(rows - stop // 2, 0), rows, rows, 2 * rows, rows)
            return encoder.finish(stop)["entries"][0].rows

    encode(step)  # loads the kernels
    tracemalloc.start()
    try:
        assert encode(count) > 2 * budget and tracemalloc.get_traced_memory()[1] < budget
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("codec", CODECS)
def test_spilling_with_each_codec(tmp_path, monkeypatch, codec):
    build_both_ways(tmp_path, monkeypatch, skewed("one contact"), codec=codec, sample=5)


def test_the_order_of_the_input_does_not_matter(tmp_path):
    contacts = np.array(shaped("short", 3000))
    tgstore.build(contacts, tmp_path / "a.tgs")
    tgstore.build(contacts[::-1], tmp_path / "b.tgs")
    assert (tmp_path / "a.tgs").read_bytes() == (tmp_path / "b.tgs").read_bytes()


@pytest.mark.parametrize(
    ("text", "size"),
    [("2GB", 2 * 10**9), ("1.5 gib", 3 << 29), ("500M", 5 * 10**8), (10**6, 10**6)],
)
def test_sizes(text, size):
    assert parse_memory(text) == size


@pytest.mark.parametrize(
    "option", [{"memory": "lots"}, {"memory": 5}, {"codec": "zip"}, {"sample": 0}, {"sample": 1.5}]
)
def test_bad_options_are_named(tmp_path, option):
    with pytest.raises(tgstore.InputError, match=next(iter(option))):
        tgstore.build(([1], [2], [3]), tmp_path / "g.tgs", **option)
    assert not os.listdir(tmp_path)
