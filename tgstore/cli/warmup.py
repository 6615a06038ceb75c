"""`tgstore warmup`."""

from argparse import ArgumentParser, Namespace

import tgstore


def add_arguments(parser: ArgumentParser) -> None:
    parser.epilog = "Run it while building an image, so that no later command waits for a compiler."
    parser.add_argument("--paged", action="store_true", help="also for URLs and --verify on-read")


def run(args: Namespace) -> int:
    tgstore.warmup(paged=args.paged)
    return 0
