"""tgstore build: write a store from contact lists, and report how they were read."""

import argparse
import dataclasses

from tgstore.cli import vertex_table, writing


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs",
        nargs="+",
        metavar="IN",
        help="text, JSON, Parquet, Arrow, NumPy or Excel files, archives or folders; - is stdin",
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
    add = group.add_argument
    add("--end", metavar="NAME", help="the column of the end; with --lasts, in place of a start")
    add("--duration", metavar="NAME", help="the column of the length; seconds beside dates")
    add("--lasts", metavar="LENGTH", help="one length for all: 20, 20s, 3mo, next or forever")
    add("--action", metavar="NAME", help="the column that says whether a row adds or removes")
    add("--coalesce", action="store_true", help="join an edge's contacts that overlap or touch")
    add("--layer", metavar="NAME", help="a column that tells edges apart in logs and --coalesce")

    group = parser.add_argument_group("reading")
    add = group.add_mutually_exclusive_group().add_argument
    add("--undirected", dest="directed", action="store_false", default=None, help="no direction")
    add("--directed", action="store_true", default=None, help="even if the input says otherwise")
    add = group.add_argument
    add(
        "--target-offset",
        type=int,
        default=0,
        metavar="N",
        help="add N to every target, to keep the sides of a bipartite graph apart",
    )
    add("--time-format", metavar="FORMAT", help="a strptime format, such as '%%d/%%m/%%Y %%H:%%M'")
    add("--time-unit", metavar="UNIT", help="times are Unix times in s, ms, us, ns, min, h or d")
    add("--duration-unit", metavar="UNIT", help="the unit of the durations, or of --lasts")
    add("--time-from", choices=("filename",), help="rows start at the time in their file's name")
    add("--zone", help="the store's time zone, to which times that have none are local")
    add("--quotes", action=argparse.BooleanOptionalAction, help="whether quotes enclose fields")
    add("--no-trim", dest="trim", action="store_false", help="keep the spaces around labels")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add("--encoding", metavar="NAME", help="the code page of text that is not UTF-8")
    add(
        "--on-invalid",
        choices=("error", "skip"),
        default="error",
        help="stop at an invalid row (the default), or skip and count it",
    )

    vertex_table.add_arguments(parser)
    writing.add_arguments(parser, sample=16)


def run(args: argparse.Namespace) -> int:
    from tgstore.operations.build import build
    from tgstore.readers.options import ReadOptions

    reading = {field.name: getattr(args, field.name) for field in dataclasses.fields(ReadOptions)}
    reading["vertex_table"] = args.vertex_table
    report = build(args.inputs, args.output, **reading, **writing.options(args))
    return writing.report(report)
