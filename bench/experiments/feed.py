"""A year of a log, appended day by day with `compact=True`; then queries, against one file."""

import os
import resource
import shutil
from pathlib import Path
from time import perf_counter

import numpy as np

import tgstore
from bench import layouts, queries, shapes
from bench.experiments.dataset_queries import PROBES, batches, compared, opening
from bench.report import Report, say, short, times
from bench.settings import Settings, build, chosen
from bench.shapes import WIKI_LIFETIME, Columns
from bench.workloads import Workload
from tgstore import FOREVER

SIZE, DAYS, DAY = 20_000_000, 365, 86_400
QUERIES = ("out", "in", "contacts", "recent")
APPEND_TARGET, OPENING_TARGET, QUERY_TARGET = 5, 20, 8
_SPARE = 1.7  # contacts to generate for each that is wanted, as some overlap or come later


def run(settings: Settings, report: Report) -> None:
    for size in settings.sizes or [SIZE]:
        days = min(DAYS, size // 500)
        options = layouts.LAYOUTS[layouts.JUDGED]
        folder = settings.file(f"feed-{size}-seed{settings.seed}")
        name = f"{shapes.label('wiki')}, {short(size)} and {days} days"
        if not (settings.reuse and (folder / "begun/tgstore.manifest").exists()):
            _prepare(folder, size, days, settings.seed, options)
        contacts = Columns(*np.load(folder / "contacts.npy"))
        if chosen(settings.queries, ["append"]) or not (folder / "fed").exists():
            report.table(f"{name}: appending", [_feed(report, folder, contacts, days, options)])
        paths = folder / "one.tgs", folder / "fed"
        if chosen(settings.queries, ["open"]):
            report.table(f"{name}: opening", [opening(settings, report, paths, OPENING_TARGET)])
        probes = queries.draw(contacts, settings.seed, PROBES)
        probes["recent"] = batches(probes["out"], Workload(contacts))
        asked = {query: probes[query] for query in chosen(settings.queries, QUERIES)}
        report.table(
            f"{name}: queries", compared(settings, report, name, paths, asked, QUERY_TARGET)
        )


def _prepare(folder: Path, size: int, days: int, seed: int, options: dict) -> None:
    """The dataset before the first day, and one file of all that the last day will have shown."""
    say("generating, and building the first part and the one file")
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    first = WIKI_LIFETIME - days * DAY
    contacts = shapes.disjoint(shapes.make("wiki", int(_SPARE * size), seed))
    share = size / np.count_nonzero(contacts.start < first)
    kept = np.random.default_rng(seed).random(len(contacts.start)) < share
    contacts = Columns(*(column[kept] for column in contacts))
    np.save(folder / "contacts.npy", contacts)
    build(_as_of(contacts, WIKI_LIFETIME), folder / "one.tgs", **options)
    tgstore.append(_as_of(contacts, first), folder / "begun", **options)  # last, to be cached


def _as_of(contacts: Columns, time: int) -> tuple:
    source, target, start, end = (column[contacts.start < time] for column in contacts)
    return source, target, start, np.where(end < time, end, FOREVER)


def _log(contacts: Columns, days: int) -> list[dict]:
    first = WIKI_LIFETIME - days * DAY
    added = np.flatnonzero(contacts.start >= first)
    removed = np.flatnonzero((contacts.end >= first) & (contacts.end < WIKI_LIFETIME))
    rows = np.append(added, removed)
    log = {"source": contacts.source[rows], "target": contacts.target[rows]}
    log["time"] = time = np.append(contacts.start[added], contacts.end[removed])
    log["op"] = np.repeat([1, -1], [len(added), len(removed)])
    order = np.argsort(time, kind="stable")
    cuts = time[order].searchsorted(first + DAY * np.arange(1, days))
    return [{name: column[day] for name, column in log.items()} for day in np.split(order, cuts)]


def _feed(report: Report, folder: Path, contacts: Columns, days: int, options: dict) -> dict:
    """Each day is also built alone, which must skip the removals of earlier contacts."""
    log, fed, costs, reports = _log(contacts, days), folder / "fed", [], []
    for warming in (True, False):
        shutil.rmtree(fed, ignore_errors=True)
        shutil.copytree(folder / "begun", fed, copy_function=os.link)
        for day, rows in enumerate(log[:3] if warming else log):
            built = build(rows, folder / "day.tgs", action="op", on_invalid="skip", **options)
            faults, began = _page_faults(), perf_counter()
            done = tgstore.append(rows, fed, action="op", key=day, compact=True)
            if not warming:
                costs.append((built, perf_counter() - began, _page_faults() - faults))
                reports.append(done)
    if done.num_contacts != len(contacts.start):
        report.wrong_answer("the dataset has another number of contacts than the log")
    built, appended, faults = np.mean(costs, axis=0)
    return {
        "contacts at first": done.num_contacts - sum(each.num_added for each in reports),
        "rows a day": round(np.mean([len(rows["op"]) for rows in log])),
        "ended a day": round(np.mean([each.num_ended for each in reports])),
        "most parts": max(each.num_parts for each in reports),
        "hidden": done.num_hidden,
        "size / one file": done.file_size / (folder / "one.tgs").stat().st_size,
        "longest s": max(append for _, append, _ in costs),
        "page faults": round(faults),
        "append ms": 1e3 * appended,
        "build ms": 1e3 * built,
        "append / build": times(appended / built),
        "target": report.at_most("the mean append", appended / built, APPEND_TARGET),
    }


def _page_faults() -> int:
    """They tell whether the system has the first part in huge pages, which it may give up."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_minflt
