"""`tgstore export FILE [-o OUT]`."""

import sys
from argparse import ArgumentParser, Namespace

from tgstore.cli import arguments, opening, where
from tgstore.cli.process import UsageError, say
from tgstore.graph import parts_of
from tgstore.operations.export import FORMATS, export, export_vertices


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="the store or dataset, or its URL")
    opening.add_arguments(parser)
    where.add_view(parser)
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
    parser.add_argument(
        "--vertex-table",
        action="store_true",
        help="write the vertices and their attributes instead",
    )
    arguments.add_filters(parser)
    arguments.add_streaming(parser)


def run(args: Namespace) -> int:
    # If stdout is a file, its name would lead to that file, which would be replaced.
    to_stdout = args.output in ("-", "/dev/stdout")
    output = sys.stdout.buffer if to_stdout else args.output
    form = {"format": args.format, "spreadsheet": args.spreadsheet}
    with arguments.open_graph(args) as graph:
        filters, streaming = arguments.filters(graph, args), arguments.streaming(args)
        if not args.vertex_table:
            words = "contact", "contacts"
            count = export(parts_of(graph), output, **form, **streaming, **filters)
        elif {args.source, args.target, args.touching} == {None} and not (
            args.shard or args.order == "time"
        ):
            when, words = arguments.window(graph, args), ("vertex", "vertices")
            count = export_vertices(parts_of(graph), output, **form, **when)
        else:
            raise UsageError(
                "--source, --target, --touching, --shard and --order are for contacts, not "
                "--vertex-table"
            )
    if not to_stdout:
        say(f"wrote {count:,} {words[count != 1]} to {args.output}")
    return 0
