"""The experiments end to end at a tiny size. Their answers are checked, their speed is not."""

import json
import sys

import pytest

from bench import layouts, pagecache
from bench.__main__ import counts, main
from bench.settings import CannotRun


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


def test_peers_judges_the_speed_layout_and_draws_every_system(tmp_path, monkeypatch):
    pytest.importorskip("matplotlib")
    monkeypatch.setitem(layouts.LAYOUTS, "speed", {"codec": "plain"})
    options = "--shapes", "ba-labelled", "--peers", "sqlite,parquet", "--layouts", "default,speed"
    results = run(tmp_path, "peers", *options, "--queries", "out,activated,contacts,scan,build")
    judged = [target["name"].split(", ")[-1] for target in results["targets"]]
    assert judged == ["out", "scan", "size", "build"]
    assert results["targets"][0]["value"] == results["tables"][0]["rows"][0]["speed ×"]
    assert results["tables"][-1]["rows"][-1]["cells"] == 1
    assert (tmp_path / "size-against-time.png").read_bytes().startswith(b"\x89PNG")


def test_peers_compares_the_default_with_an_earlier_run(tmp_path):
    before = tmp_path / "peers.json"
    rows = [{"query": "out", "default ×": 4}]
    before.write_text(json.dumps({"tables": [{"title": "ba, 3k: µs", "rows": rows}]}))
    options = "--shapes", "ba", "--peers", "sqlite", "--queries", "out,in", "--before", str(before)
    results = run(tmp_path, "peers", *options)
    now = results["tables"][0]["rows"][0]["default ×"]
    assert [target["value"] for target in results["targets"]] == [pytest.approx(now / 4)]


def test_compact_judges_the_size_layout_against_both_codecs(tmp_path, monkeypatch):
    monkeypatch.setitem(layouts.LAYOUTS, "size", {"codec": "huff-rle-opt"})
    results = run(tmp_path, "compact", "--shapes", "wiki", "--layouts", "size")
    ours, _small, fast = results["tables"][0]["rows"]
    assert [target["value"] for target in results["targets"]] == [1, ours["speed-up on vbyte-rle"]]
    assert fast["speed-up on vbyte-rle"] == 1


def test_sizes_compares_with_the_paper_only_at_its_size(tmp_path):
    results = run(tmp_path, "sizes", "--shapes", "ba")
    tagged, untagged = results["tables"][0]["rows"]
    assert tagged["the tags"] >= 8 and untagged["the tags"] == 0
    assert not results["targets"] and "the paper" not in tagged


def test_paper_compares_and_plots(tmp_path):
    pytest.importorskip("matplotlib")
    options = "--shapes", "flickr", "--codecs", "vbyte-rle", "--samples", "16", "--queries", "in"
    (table,) = run(tmp_path, "paper", *options)["tables"]
    assert "synthetic" in table["title"]
    assert [row["structure"] for row in table["rows"][:3]] == ["vbyte-rle 16", "EdgeLog", "CET"]
    assert (tmp_path / "paper-in.png").read_bytes().startswith(b"\x89PNG")


def test_sampling_agrees_with_the_loop(tmp_path):
    loop, _hubs = run(tmp_path, "sampling", "--shapes", "wiki")["tables"]
    assert len(loop["rows"]) == 12


def test_a_dataset_agrees_with_one_file(tmp_path):
    cells, opening = run(tmp_path, "dataset_queries", "--queries", "out,recent,open")["tables"]
    assert len(cells["rows"]) == 8 and opening["rows"][0]["parts"] == 31


def test_a_view_agrees_with_brute_force(tmp_path):
    (table,) = run(tmp_path, "views", "--shapes", "wiki")["tables"]
    assert [row["query"] for row in table["rows"][:2]] == ["out", "in"]


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_scale_checks_a_streamed_build(tmp_path):
    (row,) = run(tmp_path, "scale")["tables"][0]["rows"]
    agreed, asked = map(int, row["answers agree"].split(" of "))
    assert agreed == asked > 400
    assert row["peak anonymous MB"] > 10


@pytest.fixture
def evictable(tmp_path):
    """Skips where the folder's file system is in RAM."""
    if sys.platform != "linux":
        pytest.skip("reads /proc")
    (path := tmp_path / "probe").write_bytes(bytes(4096))
    try:
        pagecache.evict(path)
    except CannotRun as reason:
        pytest.skip(str(reason))


def test_cold_counts_pages_beside_sqlite(tmp_path, evictable):
    (table,) = run(tmp_path, "cold", "--queries", "out")["tables"]
    assert [row["system"] for row in table["rows"]] == ["default", "sqlite"]
    assert all(row["pages, open and first"] > 0 for row in table["rows"])


def test_full_times_queries_and_leaves_earlier_stores(tmp_path, evictable):
    earlier = tmp_path / "work" / "full-earlier" / "wiki-3000-default.tgs"
    earlier.parent.mkdir(parents=True)
    earlier.write_text("kept")
    _build, warm, cold = run(tmp_path, "full", "--queries", "in")["tables"]
    assert warm["rows"][0]["µs"] > 0 and cold["rows"][0]["pages, open and first"] > 0
    assert earlier.read_text() == "kept" and len(list(tmp_path.glob("work/*/*.tgs"))) == 2


def test_analysis_agrees_with_duckdb(tmp_path):
    pytest.importorskip("duckdb")
    results = run(tmp_path, "analysis", "--shapes", "wiki", "--layouts", "speed")
    judged = [target["name"].split(", ")[-1] for target in results["targets"]]
    assert judged == ["degree", "count", "duration", "order of time"]


def test_journeys_judges_hubs_and_both_layouts(tmp_path, data_dir):
    results = run(tmp_path, "journeys", "--sizes", "300")
    assert [len(table["rows"]) for table in results["tables"]] == [4, 4, 2]
    assert len(results["targets"]) == 8


@pytest.mark.parametrize(
    ("experiment", "options", "cells"),
    [
        ("vertices", (), 9),
        ("attributes", ("--shapes", "ba-labelled", "--layouts", "speed"), 3),
        ("vertex_builds", ("--queries", "rows"), 1),
    ],
)
def test_attributes_agree_with_their_peers(tmp_path, experiment, options, cells):
    assert len(run(tmp_path, experiment, *options)["targets"]) == cells


def test_large_answers_and_totals_agree_with_duckdb(tmp_path):
    results = run(tmp_path, "large", "--shapes", "wiki", "--layouts", "speed")
    assert [len(table["rows"]) for table in results["tables"]] == [8, 7, 1]


def test_small_questions_are_held_to_the_first(tmp_path):
    assert run(tmp_path, "small")["tables"][0]["rows"][0]["×"] == 1


def test_a_batch_agrees_with_duckdb_s_join(tmp_path):
    options = "--shapes", "ba-labelled", "--peers", "duckdb", "--queries", "batch"
    assert all(row["lead"] > 0 for row in run(tmp_path, "peers", *options)["tables"][0]["rows"])


def test_feed_checks_the_dataset_against_one_file(tmp_path):
    appending, _opening, asked = run(tmp_path, "feed")["tables"]
    assert appending["rows"][0]["most parts"] > 1 and len(asked["rows"]) == 4


def test_remote_counts_what_the_server_sent(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setattr("bench.experiments.remote.DELAY", 0)
    results = run(tmp_path, "remote", "--peers", "none", "--layouts", "speed")
    first, *_ = results["tables"][0]["rows"]
    assert first["requests"] > 1 and 8 < first["KiB"] < 128
