"""Results as Markdown on stdout and as JSON in the output folder."""

import json
import os
import platform
import sqlite3
import sys
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

PACKAGES = ("tgstore", "numpy", "numba", "duckdb", "raphtory", "reticula", "pyarrow")


def say(message: str) -> None:
    """Progress, kept apart from the results."""
    print(message, file=sys.stderr, flush=True)


def short(size: int) -> str:
    """5000000 as 5M."""
    return f"{size / 1e6:g}M" if size >= 1_000_000 else f"{size / 1e3:g}k"


def times(ratio: float) -> str:
    return f"{_cell(ratio)}×"


def _cell(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, float):
        return f"{value:,.0f}" if value >= 1000 else f"{value:.{2 if value >= 0.1 else 4}f}"
    return str(value)


def machine() -> dict[str, Any]:
    versions = {"sqlite": sqlite3.sqlite_version}
    for package in PACKAGES:
        try:
            versions[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            continue
    return {
        "platform": platform.platform(),
        "cores": os.cpu_count(),
        "python": platform.python_version(),
        "packages": versions,
    }


class Report:
    """The results of one experiment, saved as they come."""

    def __init__(self, name: str, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.path = folder / f"{name}.json"
        self.tables: list[dict[str, Any]] = []
        self.targets: list[dict[str, Any]] = []
        self.notes: list[str] = []
        self.wrong: list[str] = []
        print(f"## {name}\n", flush=True)

    def table(self, title: str, rows: Sequence[dict[str, Any]]) -> None:
        if not rows:
            return
        names = dict.fromkeys(name for row in rows for name in row)
        header = [name for name in names if any(row.get(name) is not None for row in rows)]
        cells = [header, *([_cell(row.get(name)) for name in header] for row in rows)]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        cells.insert(1, ["-" * width for width in widths])
        lines = ("| " + " | ".join(map(str.ljust, line, widths)) + " |" for line in cells)
        print(f"### {title}\n", *lines, "", sep="\n", flush=True)
        self.tables.append({"title": title, "rows": list(rows)})
        self.save()

    def note(self, text: str) -> None:
        print(f"{text}\n", flush=True)
        self.notes.append(text)

    def at_least(self, name: str, value: float, bound: float) -> str:
        return self._target(name, value, f"≥ {bound:g}", value >= bound)

    def at_most(self, name: str, value: float, bound: float) -> str:
        return self._target(name, value, f"≤ {bound:g}", value <= bound)

    def _target(self, name: str, value: float, bound: str, met: bool) -> str:
        """Record a target, and return its verdict for a table."""
        self.targets.append({"name": name, "value": value, "bound": bound, "met": bool(met)})
        return f"{bound}: {'met' if met else '**missed**'}"

    def wrong_answer(self, text: str) -> None:
        """Answers that must agree do not; the run will exit with 1."""
        self.wrong.append(text)
        self.note(f"**Wrong answers: {text}**")

    def finish(self) -> None:
        missed = [target["name"] for target in self.targets if not target["met"]]
        if self.targets:
            tally = f"{len(self.targets) - len(missed)} of {len(self.targets)} targets met."
            self.note(tally + (f" Missed: {'; '.join(missed)}." if missed else ""))
        self.save()

    def save(self) -> None:
        results = {"tables": self.tables, "targets": self.targets, "notes": self.notes}
        whole = {"command": sys.argv[1:], "machine": machine(), **results}
        self.path.write_text(json.dumps(whole, indent=1, ensure_ascii=False), encoding="utf-8")
