"""The options and the report of the commands that write a store."""

import argparse
from typing import Any

from tgstore.builder.options import DEFAULT_MEMORY
from tgstore.cli.process import on_terminal, say
from tgstore.psi.codecs import CODECS


def add_arguments(
    parser: argparse.ArgumentParser, codec: str | None = None, sample: int | None = None
) -> None:
    default = f"(default: {'%(default)s' if codec else 'as in the first input'})"
    parser.add_argument("-o", "--output", required=True, metavar="OUT", help="the store to write")
    add = parser.add_argument_group("building").add_argument
    add("--codec", choices=CODECS, default=codec, help=f"how the index is compressed {default}")
    add("--sample", type=int, default=sample, metavar="N", help=f"larger is smaller {default}")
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
    return {n: getattr(args, n) for n in ("codec", "sample", "memory", "scratch", "progress")}


def report(written: object) -> int:
    say(str(written))
    return 0
