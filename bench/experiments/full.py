"""One build at the size of the paper's largest graph, and queries on it, warm and cold."""

import mmap
import shutil
from functools import partial

import tgstore
from bench import budgeted, pagecache, uncached
from bench.budgeted import Job
from bench.queries import draw, graph_call
from bench.report import Report, say, short
from bench.settings import CannotRun, Settings, chosen
from bench.shapes import PAPER
from bench.timing import race

SHAPE = "wiki"
MEMORY = "8GB"
# Scratch files and the store together, with a margin; `scale` prints the peak that it saw.
DISK_BYTES_A_CONTACT = {"default": 48, "size": 48, "speed": 80}
RATE_TARGET = 0.5
BOX = 1


def run(settings: Settings, report: Report) -> None:
    for layout in settings.layouts or ["default"]:
        size = _size_that_fits(settings, report, layout)
        path = settings.new_folder("full") / f"{SHAPE}-{size}-{layout}.tgs"
        job = Job(SHAPE, size, settings.seed, layout, settings.memory or MEMORY, path)
        row = budgeted.row_of(job, budgeted.measure(job))
        rate, bits = row["M contacts/s"], row["bits a contact"]
        row["rate target"] = report.at_least(f"{layout}, M contacts a second", rate, RATE_TARGET)
        if layout == "default" and size == PAPER[SHAPE].contacts:
            row["size target"] = report.at_most("bits a contact", bits, PAPER[SHAPE].vbyte_bits)
        # Printed at once, so that a later failure does not lose a long measurement.
        report.table(f"Build with memory={job.memory}", [row])
        report.note(f"The store stays at {path}.")
        agreed = budgeted.check(job, report)
        report.note(f"{agreed} sampled answers agree with a streaming pass over the generator.")
        say(f"{job.name}: timing queries")
        _warm(settings, report, job)
        _cold(settings, report, job)


def _size_that_fits(settings: Settings, report: Report, layout: str) -> int:
    wanted, folder = max(settings.sizes or [PAPER[SHAPE].contacts]), settings.file("")
    free = shutil.disk_usage(folder).free
    size = min(wanted, free // DISK_BYTES_A_CONTACT[layout] // 10**6 * 10**6)
    if not size:
        raise CannotRun(f"the disk of {folder} is full; choose another with --out")
    if size < wanted:
        report.note(
            f"{free / 1e9:.0f} GB of disk holds {short(size)} contacts, not {short(wanted)}."
        )
    return size


def _warm(settings: Settings, report: Report, job: Job) -> None:
    drawn, table = draw(next(job.chunks()), [job.seed, 1]), []
    with tgstore.open(job.path) as graph:
        graph.preload()
        cached = min(
            pagecache.resident_pages(job.path) * mmap.PAGESIZE / job.path.stat().st_size, 1
        )
        for query in chosen(settings.queries, budgeted.FIRST_TERMS):
            call, (warm_up, *probes) = graph_call(graph, query), drawn[query]
            call(*warm_up)
            (timing,) = race({"": call}, probes, settings.box or BOX, settings.rounds).values()
            table.append({"query": query, "results": timing.results(), "µs": 1e6 * timing.mean()})
    report.table(f"{job.name}: warm queries, with {cached:.0%} of the file cached", table)


def _cold(settings: Settings, report: Report, job: Job) -> None:
    drawn, table = draw(next(job.chunks()), [job.seed, 2]), []
    for query in chosen(settings.queries, ["out", "in"]):
        probes = uncached.choose_probes(job.path, query, drawn[query])
        row, _ = uncached.measure(job.path, partial(uncached.open_store, job.path, query), probes)
        table.append({"query": query, **row})
    report.table(f"{job.name}: queries on the evicted file (medians)", table)
