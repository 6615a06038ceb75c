"""`tgstore compact DATASET`."""

from argparse import ArgumentParser, Namespace

from tgstore.cli import writing
from tgstore.datasets.manifest import PART_SIZE


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("dataset", metavar="DATASET", help="the dataset's folder")
    parser.add_argument(
        "--part-size",
        type=int,
        default=PART_SIZE,
        metavar="N",
        help="the most contacts in a joined part (default: %(default)s)",
    )
    writing.add_resources(parser.add_argument_group("building").add_argument)


def run(args: Namespace) -> int:
    from tgstore.operations.datasets.compact import compact

    return writing.report(compact(args.dataset, part_size=args.part_size, **writing.options(args)))
