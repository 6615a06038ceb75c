"""Starts, ends or lengths as numbers, before the store's type of time is known."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tgstore.values.times import FOREVER, TimeType


@dataclass
class Times:
    """int64 or float64 values, with FOREVER or inf for "not yet". Durations with a unit have the
    kind "datetime". `swapped` holds the month-first reading of dates that fit both ways.
    `local` marks those that have no zone, among datetimes whose type has one."""

    type: TimeType
    values: np.ndarray
    swapped: np.ndarray | None = None
    local: np.ndarray | None = None

    @property
    def never(self) -> Any:
        return np.inf if self.type.kind == "float" else FOREVER

    def endless(self) -> np.ndarray:
        return self.values == self.never

    def are_local(self) -> np.ndarray | bool:
        return self.type.zone is None if self.local is None else self.local

    def only(self, found: np.ndarray) -> "Times":
        """These times where `found`, and "not yet" elsewhere."""
        if found.all():
            return self
        swapped = None if self.swapped is None else np.where(found, self.swapped, FOREVER)
        return Times(self.type, np.where(found, self.values, self.never), swapped, self.local)


@dataclass
class TimeColumns:
    """Where one time is written, by the numbers of the columns.

    `main` is one column, or the year, the month and perhaps the day. `clock` is one column of times
    of day, or if `in_hours` the hour and perhaps the minute and the second. A start with no `main`
    is seconds from midnight; an end with none falls on the day of the start, or the next.
    """

    role: str
    main: list[int]
    clock: list[int] = field(default_factory=list)
    in_hours: bool = False
    name: str = ""
    unit: str | None = None  # of its numbers, as `name` says
    is_chosen: bool = False  # by the caller
    empty_is_zero: bool = False

    @property
    def columns(self) -> list[int]:
        return self.main + self.clock
