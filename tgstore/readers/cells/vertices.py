"""Vertices: int64 if all of both columns are integers, else strings."""

from typing import Any

import numpy as np

from tgstore.errors import InputError
from tgstore.external.columns import Column
from tgstore.readers.cells import numbers
from tgstore.readers.invalid_rows import RowFilter, flags, matches
from tgstore.readers.limits import LONGEST_LABEL
from tgstore.readers.options import option, shown
from tgstore.readers.table import Place
from tgstore.values.times import FOREVER

# How pandas writes an integer column that has gaps, and how numpy.savetxt writes any.
_WHOLE_FLOATS = (r"(0|-?[1-9]\d{0,14})\.0", r"(0\.0{18}e\+00|-?[1-9]\.\d{18}e\+(0\d|1[0-4]))")
# R writes an integer so wherever that is shorter, as in 1e+05.
_SHORTENED = r"-?[1-9](\.\d*[1-9]e|[eE])\+(0[5-9]|1[0-4])"


def vertex_cells(role: str, column: Column, row_filter: RowFilter, trim: bool) -> Column:
    """The column as int64, or as strings just as they were given."""
    if not isinstance(column, np.ndarray):
        import pyarrow as pa

        if pa.types.is_null(column.type):
            column = column.cast(pa.int64())
        if pa.types.is_large_string(column.type):
            return _labels(role, column, row_filter, trim)
        if pa.types.is_decimal(column.type):
            try:
                column = column.cast(pa.int64())
            except pa.ArrowInvalid:
                raise _wrong_type(
                    role, "decimals beyond int64 or with fractions", row_filter
                ) from None
        if not (pa.types.is_integer(column.type) or pa.types.is_floating(column.type)):
            raise _wrong_type(role, column.type, row_filter)
        if column.null_count:
            row_filter.reject(flags(column.is_null()), f"missing {role}")
            column = column.fill_null(0)
        column = column.to_numpy()
    if column.dtype.kind == "f":
        row_filter.reject(np.isnan(column), f"missing {role}")
        # From there on, neighbouring ids may have been rounded into one.
        exact = np.abs(column) < 2.0 ** (np.finfo(column.dtype).nmant + 1)
        whole = exact & (np.floor(column) == column) & (np.abs(column) < np.float64(2**63))
        advice = " is a float, but no exact integer; pass vertices as integers or strings"
        row_filter.reject(~whole, f"{role} that is no integer", column, advice)
        column = np.where(whole, column, 0)
    elif column.dtype == np.uint64:
        advice = "; pass such vertices as strings"
        row_filter.reject(column > FOREVER, f"{role} outside int64", column, advice)
    elif column.dtype.kind not in "iu":
        raise _wrong_type(role, column.dtype, row_filter)
    return column.astype(np.int64, copy=False)


def _wrong_type(role: str, type_name: object, row_filter: RowFilter) -> InputError:
    return InputError(
        f"the {role} must be integers or strings, not {type_name}; convert it, or choose another "
        f"column with {option(role)}",
        row_filter.place.file,
    )


def _labels(role: str, column: Any, row_filter: RowFilter, trim: bool) -> Any:
    import pyarrow.compute as pc

    labels = pc.ascii_trim(column, " ") if trim and _is_padded(column) else column
    lengths = pc.binary_length(labels).fill_null(0).to_numpy()
    row_filter.reject(lengths == 0, f"missing {role}")
    cause = f"label over the limit of {LONGEST_LABEL:,} bytes"
    row_filter.reject(lengths > LONGEST_LABEL, cause, labels)
    return column


def _is_padded(column: Any) -> bool:
    import pyarrow.compute as pc

    return bool(pc.or_(pc.starts_with(column, " "), pc.ends_with(column, " ")).true_count)


class VertexSurvey:
    """Notes how each column writes its vertices. Two ways in one column could merge two labels."""

    def __init__(self, trim: bool) -> None:
        self.trim = trim
        self._ways: dict[str, set[str]] = {"source": set(), "target": set(), "id": set()}
        self._first_label = ""
        self._mostly_integers = False
        self._empty_labels = False
        self._padded = False
        self._shortened = False

    def observe(self, role: str, given: Column, place: Place, untyped: bool) -> Column:
        """Return the column, as int64 if that loses nothing."""
        if not len(given):
            self._empty_labels |= not untyped and not isinstance(given, np.ndarray)
            return given
        padded = self.trim and not isinstance(given, np.ndarray) and _is_padded(given)
        self._padded |= padded
        column = numbers.trimmed(given, " ") if padded else given
        if untyped and not isinstance(column, np.ndarray):
            integers = numbers.plain_integers(column)
            column = column if integers is None else integers
        if isinstance(column, np.ndarray):
            way, self._mostly_integers = "integer", True
        elif not untyped or self.labels:
            way = "label"
        elif _are_integers_of_r(column):
            way, self._shortened = "integer", True
        else:
            way = next((way for way in _WHOLE_FLOATS if _all_whole(column, way)), "label")
        if way == "label" and not self.labels:
            self._find_first_label(column, place, untyped)
        self._ways[role].add(way)
        return given if padded else column

    def keep_spaces(self, *columns: Column) -> None:
        """For labels that were stored: any spaces around them were kept on purpose."""
        labels = (column for column in columns if numbers.is_text(column))
        self.trim = self.trim and (self._padded or not any(map(_is_padded, labels)))

    def expect_labels(self) -> None:
        self._ways["source"].add("label")
        self._mostly_integers = False

    def _find_first_label(self, column: Any, place: Place, untyped: bool) -> None:
        is_integer = matches(column, r"0|-?[1-9]\d{0,17}") & untyped
        self._mostly_integers |= bool(is_integer.mean() >= 0.5)
        index = int(is_integer.argmin())
        where = f"{'line' if place.in_text else 'row'} {place.number(index)}"
        self._first_label = f", such as {shown(column[index].as_py())} in {where},"

    @property
    def labels(self) -> bool:
        if not any(self._ways.values()):
            return self._empty_labels
        return any("label" in ways or len(ways) > 1 for ways in self._ways.values())

    @property
    def trimmed(self) -> bool:
        """Whether some label loses spaces."""
        return self._padded and self.labels

    def notes(self) -> list[str]:
        if self.labels and self._mostly_integers:
            return [f"all vertices are strings, because some{self._first_label} are not integers"]
        if not self.labels and any(ways - {"integer"} for ways in self._ways.values()):
            return ["vertices written as whole floats, like 12.0, were read as integers"]
        if not self.labels and self._shortened:
            return ["vertices written like 1e+05 were read as integers"]
        return []

    def convert(self, column: Column) -> Column:
        if self._padded and not isinstance(column, np.ndarray):
            column = numbers.trimmed(column, " ")
        if self.labels:
            return numbers.as_text(column)
        if isinstance(column, np.ndarray):
            return column
        values, plain = numbers.integers(column)
        values[~plain] = _floats(column.filter(~plain))
        return values


def _are_integers_of_r(column: Any) -> bool:
    """Whether the cells are plain integers, but for some that an exponent makes shorter."""
    import pyarrow.compute as pc

    shortened = matches(column, _SHORTENED)
    if not shortened.any() or numbers.plain_integers(column.filter(~shortened)) is None:
        return False
    short = column.filter(shortened)
    in_full = numbers.as_text(_floats(short))
    return pc.all(pc.less(pc.binary_length(short), pc.binary_length(in_full))).as_py()


def _floats(column: Any) -> np.ndarray:
    import pyarrow as pa

    return column.cast(pa.float64()).to_numpy()


def _all_whole(column: Any, pattern: str) -> bool:
    if not (matches(column[:1], pattern).all() and matches(column, pattern).all()):
        return False
    return bool(numbers.is_whole(_floats(column)).all())
