"""`--where NAME=VALUE`, read by the types of the store's attributes."""

from argparse import ArgumentParser, Namespace
from decimal import Decimal, InvalidOperation
from typing import Any

from tgstore.cli.process import UsageError
from tgstore.values.attributes.types import TEXT, time_of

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


def given(args: Namespace) -> list[str]:
    return [text for dest in ("where", "question_where") for text in vars(args).get(dest) or ()]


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
