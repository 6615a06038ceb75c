"""From the commonest types of a query's time to keys, inside a kernel.

It gives what `instants.bounds` does, or leaves the time to that.
"""

from functools import cache
from math import gcd

import numpy as np

from tgstore.jit import Bytes, Words, inline, jit, on_stack, struct
from tgstore.jit.intrinsics import bits_from_float
from tgstore.jit.objects import FLOAT, INTEGER, NAIVE_DATETIME, TICKS, UNITS, UTC_DATETIME, Value
from tgstore.values import clock
from tgstore.values.times import FOREVER, TimeType

_EXACT_IN_A_FLOAT = 2**53
_GREATEST_FLOAT_BITS = 0x7FEFFFFFFFFFFFFF


@struct
class Bounds:
    """The least key that is not before a time, and the least that is after it."""

    at: int
    after: int


new_bounds = on_stack(Bounds)


@cache
def scales_of(time_type: TimeType) -> np.ndarray:
    """For each kind of `Value`: the greatest size that is taken, a factor and a divisor."""
    scales = np.zeros((TICKS + len(UNITS), 3), np.int64)
    if time_type.kind == "int":
        scales[INTEGER] = FOREVER - 1, 1, 1
    elif time_type.kind == "float":
        scales[INTEGER], scales[FLOAT] = (_EXACT_IN_A_FLOAT, 1, 1), (_GREATEST_FLOAT_BITS, 1, 1)
    elif tick := clock.tick(time_type.unit or "")[0]:
        units = dict(enumerate(UNITS, TICKS))
        units[UTC_DATETIME if time_type.zone else NAIVE_DATETIME] = "us"
        for kind, unit in units.items():
            given = clock.ATTOSECONDS.get(unit, 0)
            factor, divisor = given // gcd(given, tick), tick // gcd(given, tick)
            if given and max(factor, divisor) < FOREVER:
                scales[kind] = (FOREVER - 1) // factor, factor, divisor
    return scales


@inline
def _microseconds(fields: Bytes) -> int:
    # Years that begin in March have their leap day last.
    month = fields[2]
    year, month = (fields[0] << 8 | fields[1]) - (month < 3), (month + 9) % 12
    days = 365 * year + year // 4 - year // 100 + year // 400 + (153 * month + 2) // 5 + fields[3]
    seconds = ((days - 719_469) * 24 + fields[4]) * 3600 + fields[5] * 60 + fields[6]
    return seconds * 1_000_000 + (fields[7] << 16 | fields[8] << 8 | fields[9])


@inline
def _float_key(bits: int) -> int:
    return -(bits & FOREVER) if bits < 0 else bits


@jit
def read_time(scales: Words, floats: int, time: Value, bounds: Bounds) -> bool:
    scale = scales + 3 * time.kind
    if not scale[0]:
        return False
    is_datetime = time.kind == NAIVE_DATETIME or time.kind == UTC_DATETIME
    number = _microseconds(time.data) if is_datetime else time.number
    if time.kind == FLOAT:
        number = _float_key(number)
    if not -scale[0] <= number <= scale[0]:
        return False
    if floats and time.kind == INTEGER:
        number = _float_key(bits_from_float(float(number)))
    number, is_between = number * scale[1], False
    if scale[2] > 1:
        number, is_between = number // scale[2], number % scale[2] != 0
    bounds.at, bounds.after = number + is_between, number + 1
    return True
