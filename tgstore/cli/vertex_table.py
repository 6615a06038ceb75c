"""The options that give a store a vertex table."""

from argparse import Action, ArgumentError, ArgumentParser, Namespace
from typing import Any

NAMES = ("vertex_table", "vertex_id", "vertex_columns", "vertex_attributes")


class _Attributes(Action):
    """Gathers a list of names, or a mapping from `NAME=SOURCE:TARGET`."""

    def __call__(self, _: Any, args: Namespace, text: Any, flag: str | None = None) -> None:
        words = [word.strip() for word in text.split(",") if word.strip()]
        pairs = {}
        for name, _, columns in (word.partition("=") for word in words if "=" in word):
            if columns.count(":") == 1:
                pairs[name] = columns.split(":")
        given: Any = pairs or words
        earlier = getattr(args, self.dest) or type(given)()
        if type(earlier) is not type(given) or 0 < len(pairs) < len(words):
            raise ArgumentError(self, "give names of columns, or NAME=SOURCE:TARGET, but not both")
        setattr(args, self.dest, earlier | given if pairs else earlier + given)


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("vertices").add_argument
    add(
        "--vertex-table",
        nargs="+",
        action="extend",
        metavar="TABLE",
        help="files with a row for each vertex; a later row replaces an earlier one",
    )
    add(
        "--vertex-id",
        metavar="NAME",
        help="its column of ids (default: a usual name, or the first)",
    )
    add("--vertex-columns", metavar="A,B,C", help="name every column of it; _ leaves one out")
    add(
        "--vertex-attributes",
        action=_Attributes,
        metavar="A,B",
        help="its columns to keep (default: all); or from the contacts, as title=FROM:TO",
    )
