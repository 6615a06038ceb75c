import doctest
import inspect
import re
from pathlib import Path

import pytest

import tgstore

ROOT = Path(__file__).parent.parent
CALLS = ROOT / "examples" / "calls.csv"


def public():
    for name in tgstore.__all__:
        if callable(value := getattr(tgstore, name)):
            yield name, value
    for kind in (tgstore.Graph, tgstore.Contacts):
        for name, value in inspect.getmembers(kind):
            if name[0] != "_" and isinstance(value, property | type(public)):
                yield f"{kind.__name__}.{name}", value


PUBLIC = dict(public())


def test_the_reference_has_every_public_name_once():
    listed = re.findall(r"^- `tgstore\.([\w.]+)`$", (ROOT / "docs/api.md").read_text(), re.M)
    surface = (ROOT / "tests/safety/surface.txt").read_text()
    of_pyg = re.findall(r"^(pyg\.\w+(?:\.[a-z]\w*)?)", surface, re.M)  # not to import PyTorch
    named = sorted(name for name in listed if "__" not in name)
    assert named == sorted({*tgstore.__all__, *PUBLIC, *of_pyg})


@pytest.mark.parametrize("name", PUBLIC)
def test_a_docstring_names_every_parameter(name):
    value = PUBLIC[name]
    assert value.__doc__
    if inspect.isfunction(value):
        described = value.__doc__.partition("Args:")[2].partition("Returns:")[0]
        words = set(described.replace(",", " ").replace(":", " ").replace("*", " ").split())
        assert set(inspect.signature(value).parameters) - {"self"} <= words


@pytest.mark.parametrize("name", [name for name in PUBLIC if ">>>" in (PUBLIC[name].__doc__ or "")])
def test_an_example_gives_what_it_shows(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    tgstore.build(CALLS, "calls.tgs", attributes=["channel"])
    names = {"tgstore": tgstore, "g": tgstore.open("calls.tgs")}
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, names, name, None, 0)
    result = doctest.DocTestRunner().run(example)
    assert result.attempted and not result.failed
