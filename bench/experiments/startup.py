"""The commands as whole processes, against the imports that they cannot avoid."""

import compileall
import os
import subprocess
import sys
import sysconfig
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

from bench.queries import draw
from bench.report import Report
from bench.settings import ROOT, Settings, build, chosen
from bench.timing import best_of, process_seconds

COMMANDS = {
    "out": "out-neighbors",
    "in": "in-neighbors",
    "has_edge": "has-edge",
    "activated": "activated",
    "deactivated": "deactivated",
    "snapshot": "snapshot",
}
SMALL_QUESTIONS = ("out", "in", "has_edge")
# As multiples of `import numba`, but the first, which is of `import numpy`.
INSPECT_TARGET, BUILD_TARGET, SMALL_TARGET = 2, 3, 1.5
LARGE_TARGET, WARM_TARGET, WARMUP_TARGET = 25, 3, 120


def _seconds(command: list[Any], cache: str | None = None) -> float:
    """As a user would run it; with an empty JIT cache, unless one is given."""
    with tempfile.TemporaryDirectory() as empty:
        variables = {"NUMBA_CACHE_DIR": cache or empty, "TGSTORE_KERNELS": "automatic"}
        return process_seconds(command, env=os.environ | variables, stderr=subprocess.PIPE)


def run(settings: Settings, report: Report) -> None:
    # As an installer leaves it, and has left NumPy and numba. A checkout may have no bytecode.
    compileall.compile_dir(ROOT / "tgstore", quiet=1)
    scripts = Path(sysconfig.get_path("scripts"))
    tgstore, path, example = scripts / "tgstore", *map(settings.file, ("startup.tgs", "calls.tgs"))
    shape, size = (settings.shapes or ["comm"])[0], (settings.sizes or [2_000_000])[0]
    columns = settings.contacts(shape, size)
    build(columns, path)
    drawn = draw(columns, settings.seed)
    with tempfile.TemporaryDirectory() as warm:
        # name: the command, its cache, its bound
        processes: dict[str, tuple[list[Any], str | None, float]] = {
            "tgstore-inspect": ([scripts / "tgstore-inspect", path], None, INSPECT_TARGET),
            "build of the example": (
                [tgstore, "build", ROOT / "examples" / "calls.csv", "-o", example],
                None,
                BUILD_TARGET,
            ),
            "journey on the example": (
                [tgstore, "query", example, "journey", "bo", "fay"],
                None,
                SMALL_TARGET,
            ),
            "warmup": ([tgstore, "warmup"], warm, WARMUP_TARGET),
        }
        compiling = ["warmup"]
        for query in chosen(settings.queries or ["out", "snapshot"], COMMANDS):
            if not drawn[query]:
                continue
            *vertices, instant = drawn[query][0]
            command = [tgstore, "query", path, COMMANDS[query], *vertices, "--at", instant]
            first, later = (f"{COMMANDS[query]}, {state} JIT cache" for state in ("empty", "warm"))
            is_small = query in SMALL_QUESTIONS
            processes[first] = command, None, SMALL_TARGET if is_small else LARGE_TARGET
            processes[later] = command, warm, SMALL_TARGET if is_small else WARM_TARGET
            compiling += [] if is_small else [first]
        calls = {name: partial(_seconds, *process[:2]) for name, process in processes.items()}
        for module in ("numpy", "numba"):
            calls[module] = partial(_seconds, [sys.executable, "-c", f"import {module}"])
        # Those that compile take too long to repeat.
        seconds = {name: calls.pop(name)() for name in compiling}
        seconds |= best_of(calls, settings.rounds)
    path.unlink()
    example.unlink()
    table = []
    for name, (_, _, bound) in processes.items():
        module = "numpy" if name == "tgstore-inspect" else "numba"
        ratio = seconds[name] / seconds[module]
        row = {"process": name, "s": seconds[name], "against": f"import {module}"}
        row |= {"its s": seconds[module], "ratio": ratio}
        table.append(row | {"target": report.at_most(name, ratio, bound)})
    report.table("Start-up", table)
