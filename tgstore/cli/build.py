"""tgstore build: write a store from contact lists, and report how they were read."""

import argparse

from tgstore.cli import writing


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs",
        nargs="+",
        metavar="IN",
        help="text, Parquet or Arrow files, compressed or not; - is standard input",
    )

    add = parser.add_argument_group("columns").add_argument
    add("--columns", type=_names, metavar="A,B,C", help="name every column; _ leaves one out")
    for role in ("source", "target", "start"):
        add(f"--{role}", metavar="NAME", help=f"the column of the {role}")
    add(
        "--attributes",
        type=_names,
        action="extend",
        default=[],
        metavar="A,B",
        help="columns to keep with the contacts",
    )
    add("--row-numbers", action="store_true", help="keep each contact's input row, from 0")

    group = parser.add_argument_group("ends", "With none of these, and no such column: events.")
    add = group.add_mutually_exclusive_group().add_argument
    add("--end", metavar="NAME", help="the column of the end")
    add("--duration", metavar="NAME", help="the column of the length; seconds beside dates")
    add("--lasts", metavar="LENGTH", help="one length for all: 20, 20s or forever")

    group = parser.add_argument_group("reading")
    add = group.add_mutually_exclusive_group().add_argument
    add("--undirected", dest="directed", action="store_false", default=None, help="no direction")
    add("--directed", action="store_true", default=None, help="even if a KONECT header says sym")
    add = group.add_argument
    add(
        "--target-offset",
        type=int,
        default=0,
        metavar="N",
        help="add N to every target, to keep the sides of a bipartite graph apart",
    )
    add("--time-format", metavar="FORMAT", help="a strptime format, such as '%%d/%%m/%%Y %%H:%%M'")
    add("--encoding", metavar="NAME", help="the code page of text that is not UTF-8")
    add(
        "--on-invalid",
        choices=("error", "skip"),
        default="error",
        help="stop at an invalid row (the default), or skip and count it",
    )

    writing.add_arguments(parser, sample=16)


def run(args: argparse.Namespace) -> int:
    from tgstore.operations.build import build

    report = build(
        args.inputs,
        args.output,
        columns=args.columns,
        source=args.source,
        target=args.target,
        start=args.start,
        end=args.end,
        duration=args.duration,
        lasts=args.lasts,
        directed=args.directed,
        target_offset=args.target_offset,
        attributes=args.attributes,
        row_numbers=args.row_numbers,
        time_format=args.time_format,
        encoding=args.encoding,
        on_invalid=args.on_invalid,
        **writing.options(args),
    )
    return writing.report(report)
