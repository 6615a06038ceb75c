"""`tgstore append IN... -o DATASET`."""

import warnings
from argparse import ArgumentParser, ArgumentTypeError, BooleanOptionalAction, Namespace
from dataclasses import fields
from typing import Any

from tgstore.cli import build, writing
from tgstore.readers.options import ReadOptions

_REMEMBERED = [*(field.name for field in fields(ReadOptions)), "optimize", "codec", "sample"]


def add_arguments(parser: ArgumentParser) -> None:
    build.add_arguments(parser)
    parser.set_defaults(**dict.fromkeys(_REMEMBERED))  # to tell what was given
    group = parser.add_argument_group("dataset", "It remembers the options of its first append.")
    group.add_argument(
        "--without",
        action="append",
        default=[],
        type=_option_name,
        metavar="OPTION",
        help="do without a remembered option this time, such as lasts",
    )
    group.add_argument(
        "--key", help="a name for this batch; one that has landed is not added again"
    )
    group.add_argument(
        "--compact",
        action=BooleanOptionalAction,
        help="join the last parts as they come, from now on",
    )
    group.add_argument(
        "--widen", action="store_true", help="rewrite even a large dataset to widen its types"
    )


def _option_name(word: str) -> str:
    if (name := word.lstrip("-").replace("-", "_")) not in _REMEMBERED:
        raise ArgumentTypeError(f"choose from {', '.join(_REMEMBERED).replace('_', '-')}")
    return name


def given_options(args: Namespace) -> dict[str, Any]:
    options = {name: getattr(args, name) for name in _REMEMBERED} | writing.options(args)
    options["vertex_table"] = args.vertex_table
    return {name: value for name, value in options.items() if value is not None}


def run(args: Namespace) -> int:
    from tgstore.operations.datasets.append import append

    options: dict[str, Any] = dict.fromkeys(args.without) | given_options(args)
    options |= {name: getattr(args, name) for name in ("key", "compact", "widen")}
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # the report has them
        return writing.report(append(args.inputs, args.output, **options))
