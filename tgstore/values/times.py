"""Times to and from keys: int64 values that sort as the times do."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

FOREVER = 2**63 - 1
"""The end of a contact that never ends, and its key for every type of time."""

EARLIEST = -(2**63)


@dataclass(frozen=True)
class TimeType:
    """The type of a store's times. `unit` is a NumPy datetime unit; with a `zone`, keys are UTC."""

    kind: Literal["int", "float", "datetime"] = "int"
    unit: str | None = None
    zone: str | None = None

    @property
    def dtype(self) -> np.dtype:
        if self.kind == "datetime":
            return np.dtype(f"datetime64[{self.unit}]")
        return np.dtype(np.int64 if self.kind == "int" else np.float64)

    def to_keys(self, times: np.ndarray) -> np.ndarray:
        """Map times of `dtype` to keys; `inf` and `NaT` become FOREVER."""
        if self.kind == "int":
            return times
        if self.kind == "datetime":
            return np.where(np.isnat(times), FOREVER, times.view(np.int64))
        bits = (times + 0.0).view(np.int64)  # adding zero turns -0.0 into 0.0
        return np.where(times == np.inf, FOREVER, np.where(bits < 0, -(bits & FOREVER), bits))

    def from_keys(self, keys: np.ndarray) -> np.ndarray:
        """The inverse of `to_keys`."""
        if self.kind == "int":
            return keys
        if self.kind == "datetime":
            return np.where(keys == FOREVER, EARLIEST, keys).view(self.dtype)
        times = np.where(keys < 0, -keys | EARLIEST, keys).view(np.float64)
        times[keys == FOREVER] = np.inf
        return times
