"""tgstore build: write a store from contact lists, and report how they were read."""

import argparse
import sys


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs",
        nargs="+",
        metavar="IN",
        help="text, Parquet or Arrow files, compressed or not; - is standard input",
    )
    parser.add_argument("-o", "--output", required=True, metavar="OUT", help="the store to write")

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
    add("--time-format", metavar="FORMAT", help="a strptime format, such as '%%d/%%m/%%Y %%H:%%M'")
    add("--encoding", metavar="NAME", help="the code page of text that is not UTF-8")
    add(
        "--on-invalid",
        choices=("error", "skip"),
        default="error",
        help="stop at an invalid row (the default), or skip and count it",
    )

    add = parser.add_argument_group("building").add_argument
    add(
        "--codec",
        choices=("vbyte-rle", "vbyte-rle-select", "huff-rle-opt", "plain"),
        default="vbyte-rle",
        help="how the index is compressed (default: %(default)s)",
    )
    add("--sample", type=int, default=16, metavar="N", help="larger is smaller and slower (16)")
    add("--memory", default="2GB", metavar="SIZE", help="working memory (default: %(default)s)")
    add("--scratch", metavar="FOLDER", help="for temporary files (default: beside OUT)")
    add(
        "--progress",
        action=argparse.BooleanOptionalAction,
        help="show a progress bar (default: on a terminal)",
    )


def run(args: argparse.Namespace) -> int:
    from tgstore.building import build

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
        attributes=args.attributes,
        row_numbers=args.row_numbers,
        time_format=args.time_format,
        encoding=args.encoding,
        on_invalid=args.on_invalid,
        codec=args.codec,
        sample=args.sample,
        memory=args.memory,
        scratch=args.scratch,
        progress=sys.stderr.isatty() if args.progress is None else args.progress,
    )
    print(report, file=sys.stderr)
    return 0
