"""The options and the report of the commands that write a store."""

import argparse
from collections.abc import Callable
from typing import Any

from tgstore.builder.layout import CODEC_FOR
from tgstore.builder.options import DEFAULT_MEMORY
from tgstore.cli.process import on_terminal, say
from tgstore.psi.codecs import CODECS


def add_arguments(parser: argparse.ArgumentParser, sample: int | None = None) -> None:
    """Without a `sample`, the layout defaults to that of the first input."""
    parser.add_argument("-o", "--output", required=True, metavar="OUT", help="where to write")
    add = parser.add_argument_group("building").add_argument
    inherited = "" if sample else " (default: as in the first input)"
    add(
        "--optimize", choices=CODEC_FOR, help=f"make queries faster, or the file smaller{inherited}"
    )
    add("--codec", choices=CODECS, help="how the index is compressed, if not as --optimize would")
    add("--sample", type=int, default=sample, metavar="N", help=f"larger is smaller{inherited}")
    add_resources(add)


def add_resources(add: Callable[..., object]) -> None:
    add(
        "--memory",
        default=DEFAULT_MEMORY,
        metavar="SIZE",
        help="working memory (default: %(default)s, or less to fit a container)",
    )
    add("--scratch", metavar="FOLDER", help="for temporary files (default: beside OUT)")
    add(
        "--progress",
        action=argparse.BooleanOptionalAction,
        default=on_terminal(),
        help="show a progress bar, as on a terminal",
    )


def options(args: argparse.Namespace) -> dict[str, Any]:
    names = "optimize", "codec", "sample", "memory", "scratch", "progress"
    return {name: getattr(args, name) for name in names if name in args}


def report(written: object) -> int:
    for line in str(written).split("\n"):  # a report has escaped its own text
        say(line)
    return 0
