"""Values as text that reads back exactly."""

import unicodedata
from datetime import UTC
from functools import partial

import numpy as np

from tgstore.interop.escaping import escape
from tgstore.values.attributes.types import time_of
from tgstore.values.contact_columns import ContactColumns
from tgstore.values.times import FOREVER, TimeType, clock, zones

_WIDEST_CELL = 40


def texts(data: np.ndarray, valid: np.ndarray | None = None, missing: str = "") -> list[str]:
    """Numbers, booleans or labels. A float has the fewest digits that read back as itself."""
    if data.dtype == bool:
        cells = np.where(data, "true", "false").tolist()
    elif data.dtype.kind == "f" and data.itemsize < 8:
        cells = data.astype(str).tolist()
    else:
        cells = data.tolist() if data.dtype == object else list(map(repr, data.tolist()))
    return _replaced(cells, None if valid is None else ~valid, missing)


def time_texts(times: np.ndarray, time_type: TimeType, never: str = "") -> list[str]:
    """Times; datetimes are ISO 8601, with the zone's offset if there is a zone."""
    if time_type.kind != "datetime":
        return _replaced(texts(times), is_never(times), never)
    return _replaced(iso_texts(times, time_type.zone).tolist(), is_never(times), never)


def is_never(times: np.ndarray) -> np.ndarray:
    if times.dtype.kind == "M":
        return np.isnat(times)
    return times == (np.inf if times.dtype.kind == "f" else FOREVER)


def iso_texts(times: np.ndarray, zone: str | None) -> np.ndarray:
    """Whole dates for a unit of days or more, else seconds and all digits of the unit."""
    if not len(times):
        return np.empty(0, str)
    base = np.datetime_data(times.dtype)[0]
    length = clock.ATTOSECONDS.get(base, clock.DAY)
    if zone is None and length >= clock.DAY:
        return np.datetime_as_string(times, "D")
    if zone is None:
        return np.datetime_as_string(times, "s" if length > clock.SECOND else None)
    # Seconds and their fraction go apart, as adding an offset could overflow a fine unit.
    ticks = np.where(np.isnat(times), 0, times.astype(f"M8[{base}]").view(np.int64))
    fraction = np.zeros(len(times), "U1")
    if length >= clock.SECOND:
        seconds = ticks.view(f"M8[{base}]").astype("M8[s]").view(np.int64)
    else:
        per_second = clock.SECOND // length
        seconds, rest = np.divmod(ticks, per_second)
        # Adding a second gives the leading zeros, and a leading 1 to turn into the point.
        fraction = np.strings.replace((rest + per_second).astype(str), "1", ".", 1)
    offsets = _offsets(seconds, zone)
    minutes, which = np.unique(offsets, return_inverse=True)
    names = [f"{'+-'[m < 0]}{abs(m) // 60:02}:{abs(m) % 60:02}" for m in minutes.tolist()]
    local = np.datetime_as_string((seconds + 60 * offsets).view("M8[s]"))
    return local + fraction + np.array(names, "U6")[which]


def column_texts(contacts: ContactColumns, missing: str, never: str) -> list[list[str]]:
    """The cells of each column, not yet escaped."""
    columns = [texts(contacts.source), texts(contacts.target)]
    columns += [time_texts(t, contacts.time_type, never) for t in (contacts.start, contacts.end)]
    for name, kind in contacts.attribute_types.items():
        (data, valid), time = contacts.attribute(name), time_of(kind)
        columns.append(time_texts(data, time, missing) if time else texts(data, valid, missing))
    return columns


def short_table(names: list[str], columns: list[list[str]], gap_after: int | None) -> str:
    """Align the cells under their names; a row of dots follows the first `gap_after` rows."""
    aligned = []
    for name, column in zip(names, columns, strict=True):
        cells = [_shortened(escape(cell[: _WIDEST_CELL + 1])) for cell in (name, *column)]
        if gap_after is not None:
            cells.insert(gap_after + 1, "...")
        width = max(map(_width, cells))
        aligned.append([" " * (width - _width(cell)) + cell for cell in cells])
    return "\n".join("  ".join(row) for row in zip(*aligned, strict=True))


def _replaced(cells: list[str], where: np.ndarray | None, text: str) -> list[str]:
    if where is not None:
        for row in np.flatnonzero(where).tolist():
            cells[row] = text
    return cells


def _offsets(seconds: np.ndarray, zone: str) -> np.ndarray:
    """Minutes ahead of UTC."""
    info = zones.zone_info(zone) or UTC  # which names the same instants
    ahead = zones.offsets(seconds, partial(zones.offset, zone=info))
    minutes = np.rint(ahead / 60).astype(np.int64)
    return minutes * ((seconds > zones.FIRST_SECOND) & (seconds < zones.LAST_SECOND))


def _shortened(cell: str) -> str:
    return cell if len(cell) <= _WIDEST_CELL else cell[: _WIDEST_CELL - 3] + "..."


def _width(cell: str) -> int:
    wide = sum(unicodedata.east_asian_width(character) in "WF" for character in cell)
    return len(cell) + wide - sum(unicodedata.combining(character) > 0 for character in cell)
