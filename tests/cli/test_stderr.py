"""Whatever text a message holds, it is one line with no control character."""

import shlex
import warnings
from pathlib import Path

import pytest

import tgstore
from tgstore.cli.process import guarded

ODD, SPELLED = "a\nb\r\x1b[2J\x85\u2028", r"a\nb\r\x1b[2J\x85\u2028"


@pytest.mark.parametrize(
    "line",
    [
        "tgstore query {}.tgs journey {} bo",
        "tgstore query {}.none count",
        "tgstore query calls.tgs count --source {}",
        "tgstore build {}.none -o new.tgs",
        "tgstore build {}.csv -o new.tgs",
        "tgstore export calls.tgs -o {}.out.csv",
        "tgstore merge calls.tgs -o {}.new.tgs",
        "tgstore merge calls.tgs -o new.tgs --{}",
        "tgstore-inspect {}.csv",
    ],
)
def test_vertices_and_paths_are_escaped(shell, line):
    tgstore.build([("bo", ODD, 1)], f"{ODD}.tgs")
    Path(f"{ODD}.csv").write_text("u,v,t\n1,2,never\n")
    err = shell(line.replace("{}", shlex.quote(ODD))).err
    assert SPELLED in err and err.replace("\n", "").isprintable()


def test_a_report_keeps_its_lines_and_a_warning_is_one(shell, capsys):
    assert "\n  contacts" in shell("tgstore merge calls.tgs -o new.tgs").err
    assert guarded("tgstore", lambda: warnings.warn(ODD, stacklevel=1) or 0) == 0
    assert capsys.readouterr().err == f"tgstore: {SPELLED}\n"
