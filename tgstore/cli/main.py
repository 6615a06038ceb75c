"""The `tgstore` command. Only the chosen command's module is imported."""

import importlib
import math
import os
import sys
from argparse import Namespace
from collections.abc import Sequence

import tgstore
from tgstore.cli.process import Parser, UsageError, guarded
from tgstore.errors import InputError

COMMANDS = {
    "build": "make a store from contact lists",
    "append": "add contacts to a dataset, or begin one",
    "delete": "delete contacts from a dataset",
    "compact": "join the small parts of a dataset, and clear what was deleted",
    "query": "ask a store a question",
    "export": "write a store's contacts as CSV or Parquet",
    "extract": "copy a time slice or an induced subgraph to a new store",
    "merge": "join stores or datasets into one store",
    "inspect": "describe a store or a dataset, and check it",
    "warmup": "compile everything ahead of time",
}
_MODULES = {"build": "cluster"}  # where it is not the command's name


def main(argv: Sequence[str] | None = None) -> int:
    return guarded("tgstore", lambda: _run(sys.argv[1:] if argv is None else list(argv)))


def _run(argv: list[str]) -> int:
    parser = Parser(
        prog="tgstore",
        description="A compressed, memory-mapped store for temporal graphs.",
    )
    parser.add_argument("--version", action="version", version=f"tgstore {tgstore.__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, purpose in COMMANDS.items():
        command = commands.add_parser(name, help=purpose, description=f"{purpose}.")
        if argv[:1] == [name]:
            module = importlib.import_module(f"tgstore.cli.{_MODULES.get(name, name)}")
            module.add_arguments(command)
            args = command.parse_args(argv[1:])
            if "memory" in args:
                _check_writing_options(args)
            return module.run(args)
    parser.parse_args(argv)  # prints help, the version or an error, and exits
    parser.error("the command comes first")


def _check_writing_options(args: Namespace) -> None:
    """The library reports these as it does bad input; here they are a wrong call."""
    from tgstore.builder.layout import choose_layout
    from tgstore.builder.options import check_count, parse_memory
    from tgstore.datasets.manifest import MOST_PARTS

    on_workers = getattr(args, "scheduler", None) is not None
    if args.scratch is not None and not on_workers and not os.path.isdir(args.scratch):
        raise UsageError(f"there is no folder {args.scratch}, given in --scratch")
    try:
        parse_memory(args.memory)
        for name, most in {"partitions": MOST_PARTS, "part_size": math.inf}.items():
            if getattr(args, name, None) is not None:
                check_count(name, getattr(args, name), most)
        if getattr(args, "sample", None) is not None:
            choose_layout(args.optimize, args.codec, args.sample)
    except InputError as error:
        raise UsageError(str(error)) from None


if __name__ == "__main__":
    sys.exit(main())
