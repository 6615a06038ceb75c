"""What each contact adds to the weight of its edge, and how an edge's total becomes its weight."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from tgstore.values.attributes.types import TEXT, time_of
from tgstore.values.times import EARLIEST, FOREVER, TimeType, clock
from tgstore.values.times.instants import exact, exact_bounds
from tgstore.values.times.windows import pair_of

REDUCTIONS = ("sum", "min", "max", "mean")
EXTREMES: dict[str, np.ufunc] = {"min": np.minimum, "max": np.maximum}


@dataclass(frozen=True)
class Measure:
    """`how` is "count", "duration", or one of REDUCTIONS with an `attribute`."""

    how: str
    attribute: str = ""


def measure_of(weight: Any, attribute_types: dict[str, str]) -> Measure:
    """Check the argument `weight`."""
    if isinstance(weight, str) and weight in ("count", "duration"):
        return Measure(weight)
    is_pair = isinstance(weight, tuple | list) and [isinstance(p, str) for p in weight] == [1, 1]
    if not is_pair or weight[0] not in REDUCTIONS:
        name = weight if isinstance(weight, str) and weight in attribute_types else "name"
        raise ValueError(
            f'weight is "count", "duration", or a pair such as ("sum", {name!r}) of "sum", "min", '
            f'"max" or "mean" and an attribute, not {weight!r}'
        )
    how, name = weight
    if name not in attribute_types:
        kept = ", ".join(map(repr, attribute_types)) or "none"
        raise ValueError(f"weight names the attribute {name!r}, but this store has {kept}")
    if (kind := attribute_types[name]) == TEXT or time_of(kind):
        raise TypeError(f"weight needs an attribute of numbers, and {name!r} holds {kind}")
    return Measure(how, name)


def summable(values: np.ndarray) -> np.ndarray:
    """As float64; as int64 if no sum of them can overflow; or else as Python's integers."""
    if values.dtype.kind == "f":
        return values.astype(np.float64)
    if len(values) and max(int(values.max()), -int(values.min())) * len(values) > FOREVER:
        return values.astype(object)
    return values.astype(np.int64, copy=False)


def loser(dtype: np.dtype, how: str) -> Any:
    """The value of a type that changes no "min", or no "max"."""
    if dtype.kind in "iu":
        return np.iinfo(dtype).max if how == "min" else np.iinfo(dtype).min
    return how == "min" if dtype.kind == "b" else np.inf if how == "min" else -np.inf


def exactly(totals: np.ndarray, dtype: Any, what: str) -> np.ndarray:
    """Sums in the type of their result."""
    if totals.dtype == object and len(totals):
        limits = np.iinfo(dtype)
        for total in (totals.min(), totals.max()):
            if not limits.min <= total <= limits.max:
                raise OverflowError(
                    f"weight: a {what} is {total}, which {limits.dtype} cannot hold; "
                    "ask for a shorter window"
                )
    return totals.astype(dtype, copy=False)


class Clip:
    """The lengths of contacts within the sides of a window, which need not be keys.

    `dtype` is that of their sums: the store's kind of time, and finer if a side calls for it.
    """

    def __init__(self, time_type: TimeType, at: Any, during: Any, throughout: Any) -> None:
        sides = at, at
        if at is None and (during is not None or throughout is not None):
            sides = pair_of("during", throughout if during is None else during)
        a, b = (None if side is None else exact(time_type, side) for side in sides)
        self._time_type, self._is_instant = time_type, at is not None
        # The first and the last key within the sides.
        self._first = EARLIEST if a is None else exact_bounds(time_type, a)[0]
        at_b, after_b = (FOREVER, FOREVER) if b is None else exact_bounds(time_type, b)
        self._last = at_b if at_b in (EARLIEST, FOREVER) else after_b - 1
        # What a key is worth, and how far the sides reach beyond those two keys.
        self._scale, self._before, self._after = 1, 0, 0
        self.dtype = time_type.dtype
        if time_type.kind != "float":
            self._measure_margins(a, b)

    def _measure_margins(self, a: Any, b: Any) -> None:
        unit = self._time_type.unit
        before, after = (
            0
            if side is None or key in (EARLIEST, FOREVER) or self._is_instant
            else abs((clock.from_ticks(key, unit) if unit else key) - Fraction(side))
            for side, key in ((a, self._first), (b, self._last))
        )
        if unit is None:
            if before or after:
                self._before, self._after = float(before), float(after)  # type: ignore[assignment]
                self.dtype = np.dtype(np.float64)
            return
        if before or after:
            tick = clock.tick(unit)[0]
            if not tick:
                raise ValueError(
                    'weight="duration" counts in the months or years of this store, which have no '
                    "fixed length, so the window must begin and end with one"
                )
            unit = clock.unit_of(math.gcd(tick, int(before), int(after)))
            fine = clock.ATTOSECONDS[unit]
            self._scale, self._before, self._after = tick // fine, before // fine, after // fine
        self.dtype = np.dtype(f"m8[{unit}]")

    def lengths(self, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """Of contacts that match the window, from their keys, as `summable` gives them."""
        if self._is_instant or not len(start):
            return np.zeros(len(start), np.float64 if self.dtype.kind == "f" else np.int64)
        first, last = np.maximum(start, self._first), np.minimum(end, self._last)
        if (latest := int(last.max())) == FOREVER:
            raise ValueError(
                'weight="duration" is endless, since a contact never ends; give the window an '
                "end, as in during=(a, b)"
            )
        if self._time_type.kind == "float":
            with np.errstate(over="ignore"):
                return self._time_type.from_keys(last) - self._time_type.from_keys(first)
        if (abs(latest - int(first.min())) + 3) * self._scale * len(start) > FOREVER:
            first, last = first.astype(object), last.astype(object)
        lengths = last - first
        if self._before or self._after:
            lengths = lengths * self._scale
            for is_cut, margin in (start < self._first, self._before), (end > last, self._after):
                lengths = lengths + is_cut.astype(lengths.dtype) * margin
        return lengths.astype(np.float64) if self.dtype.kind == "f" else lengths

    def durations(self, totals: np.ndarray) -> np.ndarray:
        """Sums of `lengths`, as `dtype`."""
        if self.dtype.kind == "f":
            return totals
        return exactly(totals, np.int64, "duration").view(self.dtype)


def as_numbers(weights: np.ndarray) -> np.ndarray:
    """For those who take plain numbers: a timedelta in seconds, or in months if it counts those."""
    if weights.dtype.kind != "m":
        return weights
    attoseconds, months = clock.tick(weights.dtype)
    ticks = weights.view(np.int64).astype(np.float64)
    if 0 < attoseconds < clock.SECOND:
        return ticks / (clock.SECOND / attoseconds)
    return ticks * (months or attoseconds / clock.SECOND)
