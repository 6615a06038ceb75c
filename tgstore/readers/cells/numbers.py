"""Numbers out of Arrow text, with none of the leniency that would merge or round them."""

from contextlib import suppress
from decimal import Context, Decimal
from typing import Any

import numpy as np

from tgstore.readers.invalid_rows import flags, matches

EXACT_IN_FLOAT = 2**53
DECIMAL = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"


def plain_integers(cells: Any) -> np.ndarray | None:
    """The cells as int64 if each is written just as Python writes that integer, else None."""
    import pyarrow as pa

    if cells.null_count:
        return None
    if not len(cells):
        return np.empty(0, np.int64)
    try:
        cells[:8].cast(pa.int64())  # a cast goes on past its first failure, and slowly
        values = cells.cast(pa.int64()).to_numpy()
    except pa.ArrowInvalid:
        return None
    # Beyond plain integers the cast takes only 007, 0x1F and -0: all have a leading zero.
    wide = pa.types.is_large_string(cells.type) or pa.types.is_large_binary(cells.type)
    _, offset_buffer, text_buffer = cells.buffers()
    offsets: np.ndarray = np.frombuffer(offset_buffer, np.int64 if wide else np.int32)
    offsets = offsets[cells.offset : cells.offset + len(cells) + 1]
    text = np.frombuffer(text_buffer, np.uint8)
    first = text.take(offsets[:-1])
    odd = np.flatnonzero(first <= ord("0"))
    signed = first[odd] == ord("-")
    leading_zero = text[offsets[odd] + signed] == ord("0")
    return None if (leading_zero & (offsets[odd + 1] - offsets[odd] > 1)).any() else values


def integers(cells: Any) -> tuple[np.ndarray, np.ndarray]:
    """The values of the cells that are integers within int64, and which cells those are."""
    import pyarrow as pa
    import pyarrow.compute as pc

    values = np.zeros(len(cells), np.int64)
    found = matches(cells, r"[-+]?\d{1,19}")
    text = pc.ascii_ltrim(cells.filter(found), "+")
    try:
        values[found] = text.cast(pa.int64()).to_numpy()
    except pa.ArrowInvalid:
        exact = [int(word) for word in text.to_pylist()]
        found[found] = fits = [-(2**63) <= value < 2**63 for value in exact]
        values[found] = [value for value, fit in zip(exact, fits, strict=True) if fit]
    return values, found


def inexact_as_floats(values: np.ndarray) -> np.ndarray:
    """Which int64 values a float64 cannot hold."""
    floats = values.astype(np.float64)
    with np.errstate(invalid="ignore"):
        return (floats >= 2.0**63) | (floats.astype(np.int64) != values)


def is_whole(floats: np.ndarray) -> np.ndarray:
    """Which floats are integers within int64."""
    return (np.floor(floats) == floats) & (np.abs(floats) < 2.0**63)


def has_more_digits(number: str) -> bool:
    """Whether a number's float, written to as many digits, is another number."""
    written = Decimal(number).normalize(Context(prec=len(number)))
    digits = len(written.as_tuple().digits)
    return digits > 15 and Decimal(f"{float(number):.{digits - 1}e}") != written


def inexact_decimals(column: Any) -> np.ndarray:
    """Which of a column of decimals a float64 would turn into another."""
    import pyarrow.compute as pc

    text = as_text(column).fill_null("0")
    digits = pc.ascii_trim(pc.replace_substring(text, ".", ""), "-0")
    inexact = flags(pc.greater(pc.binary_length(digits), 15)).copy()
    inexact[inexact] = list(map(has_more_digits, text.filter(inexact).to_pylist()))
    return inexact


def is_decimal(column: Any) -> bool:
    return str(getattr(column, "type", "")).startswith("decimal")


def is_text(column: Any) -> bool:
    """Whether a column is best read through its text, as decimals are."""
    return is_decimal(column) or str(getattr(column, "type", "")) == "large_string"


def is_number(column: Any) -> bool:
    if isinstance(column, np.ndarray):
        return column.dtype.kind in "iuf"
    return str(column.type).startswith(("int", "uint", "float", "double"))


def trimmed(cells: Any, characters: str | None = None) -> Any:
    """Text without surrounding white space, or `characters`; what is then empty becomes null."""
    import pyarrow as pa
    import pyarrow.compute as pc

    text = pc.ascii_trim(cells, characters) if characters else pc.utf8_trim_whitespace(cells)
    empty = pc.equal(pc.binary_length(text), 0)
    return pc.if_else(empty, pa.scalar(None, text.type), text) if empty.true_count else text


def as_text(column: Any) -> Any:
    import pyarrow as pa

    column = pa.array(column, from_pandas=True) if isinstance(column, np.ndarray) else column
    if pa.types.is_floating(column.type):
        with suppress(pa.ArrowInvalid):  # large ones would be written with an exponent
            column = column.cast(pa.int64())
    return column.cast(pa.large_string())
