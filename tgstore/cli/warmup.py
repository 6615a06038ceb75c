"""`tgstore warmup`."""

from argparse import ArgumentParser, Namespace

import tgstore


def add_arguments(parser: ArgumentParser) -> None:
    parser.epilog = "Run it while building an image, so that no later command waits for a compiler."


def run(args: Namespace) -> int:
    tgstore.warmup()
    return 0
