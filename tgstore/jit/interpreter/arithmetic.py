"""The operators whose meaning in compiled code differs from Python's."""

from collections.abc import Callable
from typing import Any

import numpy as np

LEAST, GREATEST = -(1 << 63), (1 << 63) - 1
ALL_BITS = (1 << 64) - 1


class KernelFault(Exception):
    """A kernel did something that the dialect forbids."""


def wrapped(number: int) -> int:
    """Modulo 2^64, as an int64."""
    return number if LEAST <= number <= GREATEST else ((number - LEAST) & ALL_BITS) + LEAST


def fitting(value: Any) -> Any:
    if type(value) is int and not LEAST <= value <= GREATEST:
        raise KernelFault(f"{value} overflows int64")
    return value


def _shift_count(bits: int) -> int:
    if not 0 <= bits < 64:
        raise KernelFault(f"a shift by {bits} bits has no defined result")
    return bits


def _invert(word: int) -> int:
    # numba's answer depends on the type that it infers, which one run cannot show.
    if type(word) is bool:
        raise KernelFault("`~` of a bool is ambiguous; write `not`, or `~int(...)`")
    return ~word


def _divide(a: float, b: float) -> float:
    if b:
        return float(a) / float(b)
    with np.errstate(all="ignore"):
        return float(np.float64(a) / b)


def _zero_by_zero(operation: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    def apply(a: Any, b: Any) -> Any:
        return operation(a, b) if b or isinstance(a + b, float) else 0

    return apply


OPERATORS: dict[str, Callable[..., Any]] = {
    "LShift": lambda word, bits: wrapped(word << (bits & 63)),
    "RShift": lambda word, bits: word >> (bits & 63),
    "Div": _divide,
    "FloorDiv": _zero_by_zero(lambda a, b: fitting(a // b)),
    "Mod": _zero_by_zero(lambda a, b: a % b),
    "Invert": _invert,
}
"""By the names of their nodes in `ast`."""

CHECKED_OPERATORS: dict[str, Callable[..., Any]] = OPERATORS | {
    "LShift": lambda word, bits: wrapped(word << _shift_count(bits)),
    "RShift": lambda word, bits: word >> _shift_count(bits),
    "Add": lambda a, b: fitting(a + b),
    "Sub": lambda a, b: fitting(a - b),
    "Mult": lambda a, b: fitting(a * b),
    "Pow": lambda a, b: fitting(a**b),
    "USub": lambda a: fitting(-a),
}
