"""The flags that make a view. NAME=VALUE is read by the types of the store's attributes."""

from argparse import SUPPRESS, ArgumentParser, Namespace
from decimal import Decimal, InvalidOperation
from typing import Any

from tgstore.cli.process import UsageError
from tgstore.values.attributes.types import TEXT, time_of

ENDS = {"vertices": "between", "sources": "from", "targets": "to"}
_TRUTHS = {"true": True, "false": False, "1": True, "0": False}


def add_argument(parser: ArgumentParser, is_question: bool = False) -> None:
    parser.add_argument(
        "--where",
        action="append",
        # A question's list would replace the one given before the question.
        dest="question_where" if is_question else "where",
        metavar="NAME=VALUE",
        help="only contacts with this value of an attribute; repeat it for more values or names",
    )


def add_view(parser: ArgumentParser, is_question: bool = False) -> None:
    """--where, and the other arguments of `Graph.where`. A question's help leaves those out."""
    add_argument(parser, is_question)
    options: dict[str, Any] = {"nargs": 2, "metavar": ("A", "B"), "default": SUPPRESS}
    purpose = "only contacts that are active in [A, B), whole"
    parser.add_argument("--where-during", **options, help=SUPPRESS if is_question else purpose)
    for name, end in ENDS.items():
        purpose = f"only contacts {end} these: 1,2,3 or NAME=VALUE of a vertex attribute; repeat it"
        parser.add_argument(
            f"--where-{name}",
            action="append",
            dest="question_" * is_question + f"where_{name}",
            metavar="V",
            help=SUPPRESS if is_question else purpose,
        )


def given(args: Namespace, dest: str = "where") -> list[str]:
    return [text for own in (dest, f"question_{dest}") for text in vars(args).get(own) or ()]


def condition(
    types: dict[str, str], texts: list[str], flag: str = "--where"
) -> dict[str, list[Any]]:
    """For `Graph.where`, which refuses the names that are not among `types`."""
    values: dict[str, list[Any]] = {}
    for text in texts:
        if "=" not in text:
            raise UsageError(f"{flag} takes NAME=VALUE, and {text[:80]!r} has no =")
        # Either side may have an = of its own.
        fitting = (name for name in types if text.startswith(f"{name}="))
        name = max(fitting, key=len, default=text.partition("=")[0])
        values.setdefault(name, []).extend(
            _values(name, types.get(name, TEXT), text[len(name) + 1 :], flag)
        )
    return values


def _values(name: str, type_name: str, text: str, flag: str) -> list[Any]:
    """Those that are printed as `text`. A null is printed as nothing."""
    if type_name == TEXT:
        return [text] if text else [text, None]
    if not (word := text.strip().lower()):
        return [None]
    if time_of(type_name):
        return [text.strip()]
    try:
        if type_name == "bool":
            return [_TRUTHS[word]]
        rounded = float(word)
        is_exact = "int" in type_name or word.lstrip("+-").isdecimal()
        return [Decimal(word) if is_exact else rounded]
    except (KeyError, ValueError, InvalidOperation):
        holds = "true and false" if type_name == "bool" else "numbers"
        raise UsageError(
            f"{flag}: the attribute {name!r} holds {holds}, so it cannot equal {text[:80]!r}"
        ) from None
