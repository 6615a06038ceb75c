import shlex
from typing import NamedTuple

import pytest
from typed_stores import CALLS

import tgstore
from tgstore.cli import inspect, main


class Done(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def shell(tmp_path, monkeypatch, capsys):
    """Run a command line in this process, in a folder that holds calls.tgs."""
    monkeypatch.chdir(tmp_path)
    tgstore.build(CALLS, "calls.tgs", attributes=["channel"])

    def run(line):
        program, *arguments = shlex.split(line)
        status = {"tgstore": main.main, "tgstore-inspect": inspect.main}[program](arguments)
        return Done(status, *capsys.readouterr())

    return run
