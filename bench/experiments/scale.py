"""Build time and memory under a budget. The largest file stays for `cold`."""

from bench import budgeted
from bench.report import Report, short, times
from bench.settings import Settings
from bench.shapes import label
from tgstore.builder.options import parse_memory

SIZES = (10_000_000, 100_000_000)
MEMORY = "1GB"
EXCESS_TARGET_MB, GROWTH_TARGET = 400, 2


def run(settings: Settings, report: Report) -> None:
    memory, sizes = settings.memory or MEMORY, sorted(settings.sizes or SIZES)
    for shape in settings.shapes or ["wiki"]:
        table = []
        for size in sizes:
            measured = budgeted.measure(settings, shape, size, memory)
            excess = (measured.memory - parse_memory(memory)) / 1e6
            name = f"{label(shape)}, {short(size)}, MB over the budget"
            row = budgeted.row_of(settings, shape, size, measured)
            row["MB over the budget"] = round(excess)
            row["target"] = report.at_most(name, excess, EXCESS_TARGET_MB)
            table.append(row | {"answers agree": budgeted.check(settings, report, shape, size)})
            if size < sizes[-1]:
                budgeted.store_path(settings, shape, size).unlink()
        report.table(f"Builds with memory={memory}", table)
        if len(sizes) > 1:
            growth = table[0]["M contacts/s"] / table[-1]["M contacts/s"]
            verdict = report.at_most(f"{label(shape)}, growth", growth, GROWTH_TARGET)
            span = f"from {short(sizes[0])} to {short(sizes[-1])}"
            report.note(f"The time for each contact grows {times(growth)} {span} ({verdict}).")
