"""The names, the docstrings, the example and the experiment."""

import doctest
import inspect
import json
import runpy
from pathlib import Path

import numpy as np
import pytest
import torch
from safety.test_surface import signature

import tgstore
from bench.__main__ import main
from tgstore import pyg

ROOT = Path(__file__).parents[2]
PUBLIC = {name: getattr(pyg, name) for name in pyg.__all__}


def test_the_surface_is_the_recorded_one():
    lines = {
        f"pyg.{name}.{member}{signature(held)}"
        for name, kind in PUBLIC.items()
        for member, held in vars(kind).items()
        if inspect.isfunction(held) and (member[0] != "_" or member.endswith("__"))
    }
    recorded = (ROOT / "tests" / "safety" / "surface.txt").read_text().splitlines()
    assert lines == {line for line in recorded if line.startswith("pyg.")}


@pytest.mark.parametrize("name", PUBLIC)
def test_a_docstring_s_example_gives_what_it_shows(tmp_path, name):
    tgstore.build(ROOT / "examples" / "calls.csv", tmp_path / "calls.tgs")
    names = PUBLIC | {"g": tgstore.open(tmp_path / "calls.tgs")}
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, names, name, None, 0)
    result = doctest.DocTestRunner().run(example)
    assert result.attempted and not result.failed


def test_the_tgn_learns(monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", ["tgn.py"])
    runpy.run_path(str(ROOT / "examples" / "tgn.py"), run_name="__main__")
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) == 3 and float(lines[-1].split()[-1]) > 0.7


def test_the_example_s_average_precision():
    class Model(torch.nn.Identity):
        def remember(self, batch):
            pass

    score = runpy.run_path(str(ROOT / "examples" / "tgn.py"))["average_precision"]
    batches = [(torch.tensor([[9.0, 5.0], [7.0, 5.0]]),), (torch.tensor([[1.0], [0.0]]),)]
    assert score(Model(), batches) == pytest.approx(np.mean([1 / 1, 2 / 4, 3 / 5]))


def test_the_experiment_trains_with_both_loaders(tmp_path, data_dir):
    options = ["--queries", "tgn", "--sizes", "1k", "--rounds", "1", "--out", str(tmp_path)]
    assert main(["pyg", *options]) == 0
    (table,) = json.loads((tmp_path / "pyg.json").read_text())["tables"]
    assert [row["loaders"] for row in table["rows"]] == ["tgstore", "PyG"]
