"""Build time and memory under a budget."""

from itertools import product

from bench import budgeted
from bench.report import Report, times
from bench.settings import Settings
from bench.shapes import label
from tgstore.builder.options import parse_memory

SIZES = (10_000_000, 100_000_000)
MEMORY = "1GB"
EXCESS_TARGET_MB, GROWTH_TARGET = 400, 2


def run(settings: Settings, report: Report) -> None:
    memory, sizes = settings.memory or MEMORY, sorted(settings.sizes or SIZES)
    for shape, layout in product(settings.generated(["wiki"]), settings.layouts or ["default"]):
        table = []
        for size in sizes:
            with settings.scratch() as folder:
                job = budgeted.Job(shape, size, settings.seed, layout, memory, folder / "scale.tgs")
                measured = budgeted.measure(job)
                excess = (measured.memory - parse_memory(memory)) / 1e6
                row = budgeted.row_of(job, measured) | {"MB over the budget": round(excess)}
                name = f"{job.name}, MB over the budget"
                row["target"] = report.at_most(name, excess, EXCESS_TARGET_MB)
                table.append(row | {"answers agree": budgeted.check(job, report)})
        report.table(f"Builds with memory={memory}", table)
        if len(sizes) > 1:
            growth = table[0]["M contacts/s"] / table[-1]["M contacts/s"]
            verdict = report.at_most(f"{label(shape)}, {layout}, growth", growth, GROWTH_TARGET)
            span = f"from {sizes[0]:,} to {sizes[-1]:,} contacts"
            report.note(f"The time for each contact grows {times(growth)} {span} ({verdict}).")
