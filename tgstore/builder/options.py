"""The options that every way of writing a store takes."""

import math
import re
from numbers import Integral

from tgstore.errors import InputError
from tgstore.resources import free_address_space, free_memory

LEAST_MEMORY = 64_000
_LEAST_DEFAULT = 16_000_000  # less would save little beside the libraries, and cost much time
# What Arrow and the compiler take beside the budget, once a build has loaded them.
_LIBRARY_MEMORY, _LIBRARY_ADDRESSES = 200_000_000, 600_000_000


class _Default(str):
    """A size that the caller did not choose. It reads as its text, in signatures and in help."""


DEFAULT_MEMORY: str = _Default("2GB")


def memory_budget(memory: int | str) -> int:
    """In bytes. A chosen size stands; the default shrinks to half of what the limits leave."""
    size = parse_memory(memory)
    if not isinstance(memory, _Default):
        return size
    free = min(free_memory() - _LIBRARY_MEMORY, free_address_space() - _LIBRARY_ADDRESSES)
    return int(min(size, max(free / 2, _LEAST_DEFAULT)))


def parse_memory(memory: int | str) -> int:
    """Bytes, from a number of them or from text such as "500MB" or "1.5 GiB"."""
    match = re.fullmatch(r"\s*(\d+(?:\.\d*)?)\s*(?:([kmgt])(i?))?b?\s*", str(memory).lower())
    if match is None:
        raise InputError(f'memory={memory!r} is not a size; write it as in "500MB" or "2GB"')
    number, prefix, binary = match.groups()
    size = int(float(number) * (1024 if binary else 1000) ** " kmgt".index(prefix or " "))
    if size < LEAST_MEMORY:
        raise InputError(f'memory={memory!r} is too little; give at least "64KB"')
    return size


def check_count(name: str, count: object, most: float = math.inf) -> None:
    if isinstance(count, bool) or not isinstance(count, Integral) or not 1 <= int(count) <= most:
        limit = f"to {most:,}" if most < math.inf else "up"
        flag = name.replace("_", "-")
        raise InputError(f"{name}= (--{flag}) is a whole number from 1 {limit}", value=count)
