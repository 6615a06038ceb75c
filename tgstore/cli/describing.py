"""What the descriptions of a store and of a dataset share."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tgstore.values.times import FOREVER, TimeType


def time_of(time_type: TimeType, key: int) -> int | float | str | None:
    if key == FOREVER:
        return None
    times = time_type.from_keys(np.array([key]))
    if time_type.kind != "datetime":
        return times.item() if np.isfinite(times[0]) else str(times.item())
    from tgstore.interop.text import time_texts

    return time_texts(times, time_type)[0]


def common_fields(facts: dict[str, Any]) -> tuple[str, str, str]:
    """The size, the lifetime and the attributes, in words."""
    size = f"{facts['size']:,} bytes"
    if facts["contacts"]:
        size += f", {facts['bits_per_contact']:.2f} bits per contact"
    lifetime = " to ".join("forever" if t is None else str(t) for t in facts["lifetime"] or ())
    return size, f"{lifetime or 'none'} ({facts['time_type']})", typed(facts["attributes"])


def typed(types: dict[str, str]) -> str:
    return ", ".join(f"{name} ({kind})" for name, kind in types.items()) or "none"


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """The first column to the left, and the others to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])])
        for name, *cells in rows
    ]
