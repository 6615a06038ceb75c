"""`tgstore export FILE [-o OUT]`."""

import sys
from argparse import ArgumentParser, Namespace

from tgstore.cli import arguments, where
from tgstore.cli.process import say
from tgstore.cli.rows import add_order
from tgstore.graph import parts_of
from tgstore.operations.export import FORMATS, export


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="the store or dataset")
    where.add_argument(parser)
    parser.add_argument(
        "-o",
        "--output",
        metavar="OUT",
        default="-",
        help="a .csv, .csv.gz, .csv.zst or .parquet file; by default, CSV on stdout",
    )
    parser.add_argument("--format", choices=FORMATS, help="by default, what the name of OUT says")
    parser.add_argument(
        "--spreadsheet",
        action="store_true",
        help="put ' before text that a spreadsheet would run as a formula",
    )
    arguments.add_filters(parser)
    add_order(parser)


def run(args: Namespace) -> int:
    # If stdout is a file, its name would lead to that file, which would be replaced.
    to_stdout = args.output in ("-", "/dev/stdout")
    with arguments.open_graph(args) as graph:
        count = export(
            parts_of(graph),
            sys.stdout.buffer if to_stdout else args.output,
            format=args.format,
            spreadsheet=args.spreadsheet,
            order=args.order,
            **arguments.filters(graph, args),
        )
    if not to_stdout:
        say(f"wrote {count:,} contact{'' if count == 1 else 's'} to {args.output}")
    return 0
