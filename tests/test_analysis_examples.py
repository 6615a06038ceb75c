"""The example programs of analysis."""

import runpy
import sys
from pathlib import Path

import pandas as pd
import pytest

import tgstore

EXAMPLES = Path(__file__).parent.parent / "examples"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")

    def program(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        names = runpy.run_path(str(EXAMPLES / name), run_name="__main__")
        return names, capsys.readouterr().out.splitlines()

    return program


def test_daily_networks(run, tmp_path):
    pytest.importorskip("matplotlib")
    names, lines = run("daily_networks.py")
    names["plt"].close("all")
    assert (tmp_path / "daily_degrees.png").read_bytes().startswith(b"\x89PNG")
    frame = tgstore.open(names["made_up_week"](tmp_path / "week.tgs")).contacts().to_pandas()
    expected = []
    for kind, rows in frame.groupby("kind"):
        means, minutes = [], []
        for a in pd.date_range("2024-03-04", periods=7):
            b = a + pd.Timedelta(days=1)
            day = rows[(rows.start < b) & (rows.end > a)]
            means.append(2 * len(day[["source", "target"]].drop_duplicates()) / 30)
            minutes.append(
                round((day.end.clip(a, b) - day.start.clip(a, b)).sum().total_seconds() / 60)
            )
        expected.append(f"{kind}: mean degree up to {max(means):.1f}, minutes by day {minutes}")
    assert lines == expected


def test_exposure(run):
    assert run("exposure.py")[1] == [
        "bo spent 12 with ada: exposed",
        "cy spent 10 with ada",
        "cy could have been reached by 15",
        "dee could have been reached by 18",
        "eli could have been reached by 42",
        "fay could have been reached by 65",
    ]


def test_a_chain_ends_where_the_wait_is_too_long(run, tmp_path):
    (tmp_path / "c.csv").write_text("source,target,start,end\n1,2,0,5\n2,3,6,7\n3,4,20,21\n")
    assert run("exposure.py", "c.csv", 1, 0, 5, 5)[1][1:] == ["3 could have been reached by 6"]
