"""The options that every way of writing a store takes."""

import re
from numbers import Integral

from tgstore.errors import InputError
from tgstore.psi.codecs import CODECS, SPARSEST_SAMPLE

_LEAST_MEMORY = 64_000


def parse_memory(memory: int | str) -> int:
    """Bytes, from a number of them or from text such as "500MB" or "1.5 GiB"."""
    match = re.fullmatch(r"\s*(\d+(?:\.\d*)?)\s*(?:([kmgt])(i?))?b?\s*", str(memory).lower())
    if match is None:
        raise InputError(f'memory={memory!r} is not a size; write it as in "500MB" or "2GB"')
    number, prefix, binary = match.groups()
    size = int(float(number) * (1024 if binary else 1000) ** " kmgt".index(prefix or " "))
    if size < _LEAST_MEMORY:
        raise InputError(f'memory={memory!r} is too little; give at least "64KB"')
    return size


def check_codec(codec: str, sample: int) -> None:
    if codec not in CODECS:
        raise InputError(f"codec={codec!r} is unknown; choose one of {', '.join(CODECS)}")
    if (
        isinstance(sample, bool)
        or not isinstance(sample, Integral)
        or not 1 <= sample <= SPARSEST_SAMPLE
    ):
        raise InputError(f"sample={sample!r} must be a whole number from 1 to {SPARSEST_SAMPLE}")
