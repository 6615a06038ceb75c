"""`tgstore merge IN... -o OUT`."""

from argparse import ArgumentParser, Namespace

from tgstore.cli import writing


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "inputs", nargs="+", metavar="IN", help="stores or datasets; OUT may be one of the stores"
    )
    writing.add_arguments(parser)


def run(args: Namespace) -> int:
    from tgstore.operations.merge import merge

    return writing.report(merge(args.inputs, args.output, **writing.options(args)))
