"""Runs the example programs, and every example in the README and the docs."""

import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import tgstore

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def output_of(program):
    command = [sys.executable, ROOT / "examples" / program]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()


def test_outbreak():
    assert output_of("outbreak.py") == [
        "bo could have reached 5 of 5 others",
        "ada by 0: bo > ada",
        "cy by 5: bo > ada > cy",
        "dee by 18: bo > ada > cy > dee",
        "eli by 22: bo > ada > eli",
        "fay by 58: bo > ada > fay",
    ]


def test_link_prediction(tmp_path):
    lines = output_of("link_prediction.py")
    assert len(lines) == 20 and "(3000, 10, 8) with 30000 real, (30000, 5, 8)" in lines[-1]

    # Each row's one feature is its number, and times run against the rows.
    events = {"source": [3, 1, 1, 2], "target": [4, 3, 2, 5], "time": [30, 20, 10, 5]}
    tgstore.build(events, tmp_path / "g.tgs", row_numbers=True)
    batches = runpy.run_path(str(ROOT / "examples" / "link_prediction.py"))["batches"]
    g, features = tgstore.open(tmp_path / "g.tgs"), np.arange(4)[:, None]
    ((batch, (first, second)),) = batches(g, features, np.random.default_rng(0))
    assert batch.source.tolist() == [2, 1, 1, 3]
    assert first["ages"][:4, 0].tolist() == [0, 0, 10, 10]
    assert first["features"][:4, 0, 0].tolist() == [0, 0, 2, 1]
    assert second["features"][[20, 30], 0, 0].tolist() == [3, 2]
    assert second["ages"][[20, 30], 0].tolist() == [5, 10]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_s_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    names = {"__name__": "example"}
    for language, code in re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), re.M | re.S):
        assert language in ("python", "sh", "text", "json"), "every block says what it is"
        if language == "python":
            exec(compile(code, str(page), "exec"), names)
        elif language == "sh":
            for line in re.findall(r"^tgstore.*", code.replace("\\\n", ""), re.M):
                done = subprocess.run(line, shell=True, capture_output=True, text=True)
                assert done.returncode == 0, f"{line}\n{done.stderr}"


@pytest.mark.parametrize(
    "page", [*PAGES, *ROOT.glob("format_spec/*.md")], ids=lambda page: page.name
)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
