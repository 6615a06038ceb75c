"""The commands as whole processes, against the imports that they cannot avoid."""

import os
import sys
import sysconfig
import tempfile
from functools import partial
from pathlib import Path

from bench.queries import draw
from bench.report import Report
from bench.settings import Settings, build, chosen
from bench.timing import best_of, process_seconds

COMMANDS = {
    "out": "out-neighbors",
    "in": "in-neighbors",
    "has_edge": "has-edge",
    "activated": "activated",
    "deactivated": "deactivated",
    "snapshot": "snapshot",
}
INSPECT_TARGET, WARM_TARGET, EMPTY_TARGET = 2, 3, 30


def run(settings: Settings, report: Report) -> None:
    scripts, path = Path(sysconfig.get_path("scripts")), settings.file("startup.tgs")
    columns = settings.contacts((settings.shapes or ["comm"])[0], (settings.sizes or [500_000])[0])
    build(columns, path)
    drawn = draw(columns, settings.seed)
    calls = {
        module: partial(process_seconds, [sys.executable, "-c", f"import {module}"])
        for module in ("numpy", "numba")
    }
    calls["tgstore-inspect"] = partial(process_seconds, [scripts / "tgstore-inspect", path])
    # name, the import that it is measured against, the bound
    cells = [("tgstore-inspect", "numpy", INSPECT_TARGET)]
    seconds = {}
    with tempfile.TemporaryDirectory() as caches:
        for query in chosen(settings.queries or ["out"], COMMANDS):
            if not drawn[query]:
                continue
            *vertices, instant = drawn[query][0]
            command = [scripts / "tgstore", "query", path, COMMANDS[query], *vertices]
            environment = os.environ | {"NUMBA_CACHE_DIR": str(Path(caches, query))}
            empty, warm = (f"{COMMANDS[query]}, {state} JIT cache" for state in ("empty", "warm"))
            calls[warm] = partial(process_seconds, [*command, "--at", instant], env=environment)
            seconds[empty] = calls[warm]()
            cells += [(warm, "numba", WARM_TARGET), (empty, "numba", EMPTY_TARGET)]
        seconds |= best_of(calls, settings.rounds)
    path.unlink()
    table = []
    for name, module, bound in cells:
        ratio = seconds[name] / seconds[module]
        row = {"process": name, "s": seconds[name], "against": f"import {module}"}
        row |= {"its s": seconds[module], "ratio": ratio}
        table.append(row | {"target": report.at_most(name, ratio, bound)})
    report.table("Start-up", table)
