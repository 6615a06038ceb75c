"""Running a test's code in another process, where it may crash or hang."""

import multiprocessing
import os
import subprocess
import sys
import textwrap

import pytest

PATIENCE = 600  # seconds; only a hang takes so long, even on an empty JIT cache

needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")


def start_python(code, *arguments, prefix=(), **options):
    command = [*prefix, sys.executable, "-c", textwrap.dedent(code), *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, text=True, **pipes, **options)


def output_of(process):
    """What the process printed. It must succeed, and say nothing on stderr."""
    try:
        out, errors = process.communicate(timeout=PATIENCE)
    finally:
        process.kill()
    assert (process.returncode, errors) == (0, ""), errors
    return out.strip()


def run_python(code, *arguments, **options):
    return output_of(start_python(code, *arguments, **options))


def exit_code_of_fork(action):
    """0 if `action` returned, 1 if it raised, and minus the signal that killed it."""
    child = multiprocessing.get_context("fork").Process(target=action)
    child.start()
    child.join(PATIENCE)
    code = child.exitcode
    child.kill()
    return code
