"""`tgstore delete DATASET`."""

from argparse import ArgumentParser, Namespace

import tgstore
from tgstore.cli import arguments, where, writing
from tgstore.cli.process import UsageError
from tgstore.datasets.manifest import read_manifest
from tgstore.graph import parts_of


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("dataset", metavar="DATASET", help="the dataset's folder")
    parser.add_argument("--ended-before", metavar="T", help="only contacts that ended before this")
    parser.add_argument(
        "--touching",
        nargs="+",
        action="extend",
        metavar="V",
        help="only contacts from or to one of these vertices",
    )
    where.add_argument(parser)


def run(args: Namespace) -> int:
    texts = where.given(args)
    if args.ended_before is None and args.touching is None and not texts:
        raise UsageError("give at least one of --ended-before, --touching and --where")
    read_manifest(args.dataset)
    with tgstore.open(args.dataset) as graph:
        ended_before = arguments.time(graph, args.ended_before, "--ended-before")
        touching = args.touching and [arguments.asked_vertex(graph, v) for v in args.touching]
        condition = where.condition(parts_of(graph).attributes.types, texts)
    with arguments.blaming_the_call("--where"):
        return writing.report(tgstore.delete(args.dataset, ended_before, touching, condition))
