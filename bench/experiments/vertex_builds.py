"""Ten snapshots with titles, built under a budget: from a table of pages, and from the links."""

import os
import sys
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv

import tgstore
from bench import budgeted, pages
from bench.experiments.scale import EXCESS_TARGET_MB, GROWTH_TARGET, MEMORY
from bench.report import Report, say, short, times
from bench.settings import Settings, chosen
from tgstore.builder.options import parse_memory

SIZES = (5_000_000, 50_000_000)
CHECKED = 1000
WAYS = {
    "table": ["--vertex-table", "{folder}/pages.tsv"],
    "rows": ["--vertex-attributes", "title=from_title:to_title"],
}
BUILD = "import sys, tgstore.cli.main as cli; sys.exit(cli.main())"
_TABS = csv.WriteOptions(delimiter="\t", quoting_style="none")


def run(settings: Settings, report: Report) -> None:
    memory, sizes = settings.memory or MEMORY, sorted(settings.sizes or SIZES)
    tgstore.warmup()  # so that the compiler's time and memory are not a child's
    for way in chosen(settings.queries, WAYS):
        for layout in settings.layouts or ["default"]:
            table = [_row(settings, report, way, layout, size, memory) for size in sizes]
            report.table(f"Titles from the {way}, {layout}, memory={memory}", table)
            if len(sizes) > 1:
                growth = table[-1]["µs a row"] / table[0]["µs a row"]
                verdict = report.at_most(f"{way}, {layout}, growth", growth, GROWTH_TARGET)
                report.note(f"The time for each row grows {times(growth)} ({verdict}).")


def _row(settings: Settings, report: Report, way: str, layout: str, size: int, memory: str) -> dict:
    name = f"{way}, {layout}, {short(size)}"
    with settings.scratch() as folder:
        say(f"{name}: writing the lists")
        sample = _write(folder, pages.make(size, settings.seed), way == "rows")
        command = [sys.executable, "-c", BUILD, "build", folder, "-o", folder / "g.tgs"]
        command += ["--source=from", "--target=to", "--time-from=filename", "--lasts=next"]
        command += ["--coalesce", f"--optimize={layout}", f"--memory={memory}"]
        command += [word.format(folder=folder) for word in WAYS[way]]
        began, used = time.perf_counter(), sum(os.times()[2:4])
        _, peak, disk = budgeted.watch(command, folder, name)
        seconds, excess = time.perf_counter() - began, (peak - parse_memory(memory)) / 1e6
        with tgstore.open(folder / "g.tgs") as g:
            if g.vertex_attribute("title", sample["id"]).tolist() != sample["title"]:
                report.wrong_answer(f"{name}: titles differ")
            return {
                "rows": size,
                "vertices": g.num_vertices,
                "build s": seconds,
                "CPU s": sum(os.times()[2:4]) - used,
                "µs a row": 1e6 * seconds / size,
                "peak anonymous MB": round(peak / 1e6),
                "target": report.at_most(f"{name}, MB over the budget", excess, EXCESS_TARGET_MB),
                "peak disk GB": disk / 1e9,
                "file MB": round((folder / "g.tgs").stat().st_size / 1e6),
            }


def _write(folder: Path, made: pages.Pages, with_titles: bool) -> dict[str, list]:
    """Return some pages, to check the store by."""
    table = made.table.select(["id", "title"])
    columns = {"": "id", "_title": "title"} if with_titles else {"": "id"}
    for year, links in made.lists():
        rows = {
            side + suffix: table[column].take(places)
            for side, places in zip(("from", "to"), links, strict=True)
            for suffix, column in columns.items()
        }
        csv.write_csv(pa.table(rows), folder / f"links-{year}.tsv", _TABS)
    if not with_titles:
        csv.write_csv(table, folder / "pages.tsv", _TABS)
    return table.take(np.linspace(0, len(table) - 1, CHECKED).astype(int)).to_pydict()
