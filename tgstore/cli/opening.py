"""The flags that say how a store is read: from a server, and with which checks."""

import warnings
from argparse import SUPPRESS, ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import tgstore
from tgstore.cli.process import UsageError, on_terminal, say
from tgstore.graph import Graph

_STORAGE_OPTIONS = ("timeout", "connections", "endpoint", "region", "anonymous")
_VERIFY: dict[str, Any] = {"on-read": "on-read", "checksums": "checksums", "all": True}


def add_storage_options(parser: ArgumentParser, is_question: bool = False) -> None:
    """A question takes them too, so that they may come last. Its help does not repeat them."""
    group = parser if is_question else parser.add_argument_group("for a URL")

    def add(flag: str, help: str, **options: Any) -> None:
        group.add_argument(
            flag, help=SUPPRESS if is_question else help, default=SUPPRESS, **options
        )

    headers = "question_headers" if is_question else "headers"  # or one would replace the other
    add(
        "--http-header",
        "send it with each request",
        action="append",
        dest=headers,
        metavar="'NAME: VALUE'",
    )
    add("--timeout", "give up on a silent server (default: 30)", type=float, metavar="SECONDS")
    add("--connections", "requests at once (default: 64)", type=int, metavar="N")
    add("--endpoint", "the server of an s3:// URL, if it is not Amazon's", metavar="URL")
    add("--region", "the region of an s3:// URL", metavar="NAME")
    add("--anonymous", "read an s3:// URL without credentials", action="store_true")


def add_arguments(parser: ArgumentParser, is_question: bool = False) -> None:
    """Those of `opened`, but for the file."""
    for flag, help, options in (
        (
            "--verify",
            "check each page as it is read, or first all checksums, or also the structure",
            {"choices": _VERIFY},
        ),
        ("--preload", "first read, or fetch, the whole of it", {"action": "store_true"}),
        ("--traffic", "say how many requests and bytes a URL took", {"action": "store_true"}),
    ):
        parser.add_argument(
            flag, help=SUPPRESS if is_question else help, default=SUPPRESS, **options
        )  # type: ignore[arg-type]
    add_storage_options(parser, is_question)


def storage_options(args: Namespace) -> dict[str, Any] | None:
    given = vars(args)
    options = {name: given[name] for name in _STORAGE_OPTIONS if name in given}
    for header in (*given.get("headers", ()), *given.get("question_headers", ())):
        name, colon, value = header.partition(":")
        if not colon:
            raise UsageError(
                "--http-header takes a name, a colon and a value, all in one pair of quotes"
            )
        options.setdefault("headers", {})[name.strip()] = value
    return options or None


@contextmanager
def opened(args: Namespace) -> Iterator[Graph]:
    verify = _VERIFY[args.verify] if "verify" in args else False
    with warnings.catch_warnings(record=True) as advice:
        warnings.simplefilter("always", UserWarning)
        options, threads = storage_options(args), vars(args).get("threads")
        graph = tgstore.open(args.file, verify, storage_options=options, threads=threads)
    with graph:
        if "preload" in args:
            graph.preload(progress=on_terminal())
        else:
            for each in advice:
                say(f"tgstore: {each.message}")
        yield graph
        if "traffic" in args:
            say("tgstore: {:,} requests, {:,} bytes".format(*graph.traffic))


def add_threads(parser: ArgumentParser, purpose: str = "for a large answer") -> None:
    parser.add_argument(
        "--threads",
        type=_at_least_one,
        metavar="N",
        help=f"{purpose}; by default one for each core",
    )


def _at_least_one(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise ArgumentTypeError(f"{text[:80]!r} is not a number from 1 up")
    return int(text)
