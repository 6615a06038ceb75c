"""The experiments end to end at a tiny size. Their answers are checked, their speed is not."""

import json
import sys

import pytest

from bench.__main__ import counts, main


def run(tmp_path, experiment, *options):
    quick = ["--sizes", "3k", "--box", "0.002", "--rounds", "1", "--out", str(tmp_path)]
    quick += ["--layouts", "default"]
    assert main([experiment, *quick, *options]) == 0
    return json.loads((tmp_path / f"{experiment}.json").read_text(encoding="utf-8"))


def test_counts():
    assert counts("7,100k,19.061M") == [7, 100_000, 19_061_000]


def test_an_unknown_shape_is_a_wrong_call(capsys):
    with pytest.raises(SystemExit) as stopped:
        main(["peers", "--shapes", "com"])
    assert stopped.value.code == 2
    assert "comm" in capsys.readouterr().err


def test_peers_takes_contacts_from_a_workloads_file(tmp_path):
    file = tmp_path / "mine.py"
    file.write_text("def make(shape, n, seed): return [0] * n, range(n), [5] * n, [9] * n")
    options = "--shapes", "ba", "--peers", "sqlite,numpy,parquet", "--queries", "out,build"
    queries, _plans, costs, _means = run(tmp_path, "peers", *options, "--workloads", str(file))[
        "tables"
    ]
    assert [(row["query"], row["results"]) for row in queries["rows"]] == [("out", 3000)]
    assert [row["system"] for row in costs["rows"]] == ["default", "sqlite", "parquet", "numpy"]


def test_a_wrong_answer_fails_the_run(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("bench.peers.sqlite.SQLite.plans", lambda *_: {"": lambda *_: [-1]})
    options = "--sizes", "3k", "--shapes", "ba", "--peers", "sqlite", "--queries", "out"
    assert (
        main(["peers", *options, "--layouts", "default", "--box", "0.002", "--out", str(tmp_path)])
        == 1
    )
    assert "default and sqlite differ" in capsys.readouterr().out


def test_paper_compares_and_plots(tmp_path):
    pytest.importorskip("matplotlib")
    options = "--shapes", "flickr", "--codecs", "vbyte-rle", "--samples", "16", "--queries", "in"
    (table,) = run(tmp_path, "paper", *options)["tables"]
    assert "synthetic" in table["title"]
    assert [row["structure"] for row in table["rows"][:3]] == ["vbyte-rle 16", "EdgeLog", "CET"]
    assert (tmp_path / "paper-in.png").read_bytes().startswith(b"\x89PNG")


def test_sampling_agrees_with_the_loop(tmp_path):
    loop, _hubs = run(tmp_path, "sampling", "--shapes", "wiki")["tables"]
    assert len(loop["rows"]) == 6


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_scale_checks_a_streamed_build(tmp_path):
    (row,) = run(tmp_path, "scale")["tables"][0]["rows"]
    agreed, asked = map(int, row["answers agree"].split(" of "))
    assert agreed == asked > 400
    assert row["peak anonymous MB"] > 10
