"""`tgstore build`, with the options that move it to Dask and make its output a dataset."""

from argparse import ArgumentParser, Namespace
from contextlib import nullcontext

from tgstore.cli import build, writing


def add_arguments(parser: ArgumentParser) -> None:
    build.add_arguments(parser)
    add = parser.add_argument_group("on Dask", "With one of these, OUT is a dataset.").add_argument
    add("--scheduler", metavar="ADDRESS", help="build on that cluster; --memory is each worker's")
    add("--partitions", type=int, metavar="N", help="the number of parts")


def run(args: Namespace) -> int:
    if args.scheduler is None and args.partitions is None:
        return build.run(args)
    from tgstore.cli.append import given_options
    from tgstore.interop.extras import require
    from tgstore.operations.datasets.cluster import build_dataset

    here = args.scheduler is None
    with nullcontext() if here else require("distributed", "dask").Client(args.scheduler):
        report = build_dataset(args.inputs, args.output, args.partitions, **given_options(args))
    return writing.report(report)
