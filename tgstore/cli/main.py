"""The `tgstore` command. Only the chosen command's module is imported."""

import importlib
import sys
from collections.abc import Sequence

import tgstore
from tgstore.cli.process import Parser, guarded

COMMANDS = {
    "build": "make a store from contact lists",
    "query": "ask a store a question",
    "export": "write a store's contacts as CSV or Parquet",
    "extract": "copy a time slice or an induced subgraph to a new store",
    "merge": "join stores into one",
    "warmup": "compile everything ahead of time",
}


def main(argv: Sequence[str] | None = None) -> int:
    return guarded("tgstore", lambda: _run(sys.argv[1:] if argv is None else list(argv)))


def _run(argv: list[str]) -> int:
    parser = Parser(
        prog="tgstore",
        description="A compressed, memory-mapped store for temporal graphs.",
        epilog="tgstore-inspect FILE describes a store and checks it.",
    )
    parser.add_argument("--version", action="version", version=f"tgstore {tgstore.__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, purpose in COMMANDS.items():
        command = commands.add_parser(name, help=purpose, description=f"{purpose}.")
        if argv[:1] == [name]:
            module = importlib.import_module(f"tgstore.cli.{name}")
            module.add_arguments(command)
            return module.run(command.parse_args(argv[1:]))
    parser.parse_args(argv)  # prints help, the version or an error, and exits
    parser.error("the command comes first")


if __name__ == "__main__":
    sys.exit(main())
