"""Runs the example programs, and every example in the README and the docs."""

import doctest
import gzip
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
from tools.range_server import RangeServer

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
def test_a_page_s_examples_run(page, tmp_path, monkeypatch, capsys):
    if page.name == "pyg.md":
        pytest.importorskip("torch_geometric", reason="`make test-pyg` runs this page")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with RangeServer(tmp_path) as server:
        text = re.sub(
            r"https://example\.org|http://127\.0\.0\.1:8000", server.url, page.read_text()
        )
        run_blocks(text, str(page), capsys)


def run_blocks(text, name, capsys):
    names = {"__name__": "example"}
    blocks = r"^```(\w*)\n(.*?)^```(?=\n\n```text\n(.*?)^```|)"
    for language, code, shown in re.findall(blocks, text, re.M | re.S):
        assert language in ("python", "sh", "text", "json"), "every block says what it is"
        if language == "python":
            exec(compile(code, name, "exec"), names)
            printed = capsys.readouterr().out
            if shown:
                is_shown = doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS)
                assert is_shown, printed
        elif language == "sh":
            for line in re.findall(r"^tgstore.*", code.replace("\\\n", ""), re.M):
                done = subprocess.run(line, shell=True, capture_output=True, text=True)
                assert done.returncode == 0, f"{line}\n{done.stderr}"


def test_every_page_is_in_the_site_and_the_readme():
    settings, readme = (ROOT / "docs/zensical.toml").read_text(), PAGES[0].read_text()
    for page in [*PAGES[1:], *ROOT.glob("format_spec/[a-z]*.md")]:
        name = page.relative_to(ROOT).as_posix()
        assert f'"{name}"' in settings
        assert f"({name})" in readme or page.parent.name == "format_spec"


@pytest.mark.parametrize(
    "page", [*PAGES, *ROOT.glob("format_spec/*.md")], ids=lambda page: page.name
)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def wikipedia(*arguments):
    command = [sys.executable, ROOT / "examples" / "wikipedia.py", *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()


def test_wikipedia_on_made_up_years(tmp_path):
    years = {
        2003: [(1, "Enigma", 7, "Turing"), (2, "Apple", 7, "Turing")],
        2004: [(1, "Enigma", 7, "Alan Turing"), (3, "1954", 7, "Alan Turing")],
        2005: [(2, "Apple", 7, "Alan Turing"), (3, "1954", 7, "Alan Turing")],
    }
    for year, rows in years.items():
        header = ("page_id_from", "page_title_from", "page_id_to", "page_title_to")
        text = "".join("\t".join(map(str, row)) + "\n" for row in [header, *rows])
        (tmp_path / f"enwiki.wikilink_graph.{year}-03-01.csv.gz").write_bytes(
            gzip.compress(text.encode())
        )
    assert "1 vertex with rows that differ" in "".join(
        wikipedia("build", tmp_path, tmp_path / "w.tgs")
    )
    assert wikipedia("links", tmp_path / "w.tgs", "Alan Turing", "2004-02-29")[1:] == [
        "  Apple: from 2003-03-01 until 2004-03-01",
        "  Enigma: from 2003-03-01 until 2005-03-01",
    ]
    assert wikipedia("links", tmp_path / "w.tgs", "Alan Turing", "2030-01-01") == [
        "2 pages linked to Alan Turing (page 7) on 2030-01-01",
        "  1954: from 2004-03-01",
        "  Apple: from 2005-03-01",
    ]
