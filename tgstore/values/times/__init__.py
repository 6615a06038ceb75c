"""Times to and from keys: int64 values that sort as the times do."""

import re
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal, Self

import numpy as np

from tgstore.errors import CorruptError

FOREVER = 2**63 - 1
"""The end of a contact that never ends, and its key for every type of time."""

EARLIEST = -(2**63)

_UNIT = r"([1-9][0-9]{0,8})?([YMWDhms]|[munpfa]s)"
_ZONE = r"[ -~]{1,255}"


@dataclass(frozen=True)
class TimeType:
    """The type of a store's times. `unit` is a NumPy datetime unit; with a `zone`, keys are UTC."""

    kind: Literal["int", "float", "datetime"] = "int"
    unit: str | None = None
    zone: str | None = None

    @property
    def dtype(self) -> np.dtype:
        if self.kind == "datetime":
            return _datetimes(self.unit)
        return np.dtype(np.int64 if self.kind == "int" else np.float64)

    def describe(self) -> str:
        """As in "int64", "float64", "datetime64[s]" or "datetime64[ns, Europe/Paris]"."""
        return f"datetime64[{self.unit}, {self.zone}]" if self.zone else str(self.dtype)

    def to_json(self) -> dict[str, str]:
        fields = {"kind": self.kind, "unit": self.unit, "zone": self.zone}
        return {name: value for name, value in fields.items() if value is not None}

    @classmethod
    def from_json(cls, described: Any) -> Self:
        if isinstance(described, dict):
            kind, unit, zone = (described.get(name) for name in ("kind", "unit", "zone"))
            if kind in ("int", "float") and unit is None and zone is None:
                return cls(kind)
            if kind == "datetime" and _fits(_UNIT, unit) and (zone is None or _fits(_ZONE, zone)):
                return cls(kind, unit, zone)
        raise CorruptError("the store is damaged: its type of time is invalid")

    def to_keys(self, times: np.ndarray) -> np.ndarray:
        """Map times of `dtype` to keys; `inf` and `NaT` become FOREVER."""
        if self.kind == "int":
            return times
        if self.kind == "datetime":
            return np.where(np.isnat(times), FOREVER, times.view(np.int64))
        bits = (times + 0.0).view(np.int64)  # adding zero turns -0.0 into 0.0
        return np.where(times == np.inf, FOREVER, np.where(bits < 0, -(bits & FOREVER), bits))

    def from_keys(self, keys: np.ndarray, may_be_forever: bool = True) -> np.ndarray:
        """The inverse of `to_keys`."""
        if self.kind == "int":
            return keys
        if self.kind == "datetime":
            ticks = np.where(keys == FOREVER, EARLIEST, keys) if may_be_forever else keys
            return ticks.view(self.dtype)
        times = np.where(keys < 0, -keys | EARLIEST, keys).view(np.float64)
        times[keys == FOREVER] = np.inf
        return times


@cache
def _datetimes(unit: str) -> np.dtype:
    return np.dtype(f"datetime64[{unit}]")


def _fits(pattern: str, text: object) -> bool:
    return isinstance(text, str) and re.fullmatch(pattern, text) is not None
