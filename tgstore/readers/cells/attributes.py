"""The type of an attribute, chosen from all of its chunks."""

from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tgstore.errors import InputError
from tgstore.external.columns import Column
from tgstore.readers.cells import numbers
from tgstore.readers.cells.marks import Marks
from tgstore.readers.invalid_rows import flags, matches
from tgstore.readers.options import option, shown
from tgstore.readers.table import Place
from tgstore.values.attributes.types import name_of, time_of

# No leading zeros, and no plus before a long integer: postcodes and phone numbers are text.
_INTEGER = r"0|-?[1-9]\d*|\+\d"
_FLOAT = r"(?i)[-+]?((0|[1-9]\d*)?%s\d+(e[-+]?\d+)?|\d+(\.|e[-+]?\d+)|nan|inf(inity)?)"
_GROUPED = r"[-+]?[1-9]\d{0,2}((\.\d\d\d)+(,\d+)?|(,\d\d\d)+(\.\d+)?)"
_WAY_OUT = f"leave it out of {option('attributes')}"
_MISSING = r"NA|N/A|n/a|NULL|null|None|\\N"


class AttributeSurvey:
    """Typed columns keep their type. Text becomes numbers or booleans if all of it reads so."""

    def __init__(self, name: str, earlier_marks: str = "", way_out: str = _WAY_OUT) -> None:
        self.name = name
        self._earlier_marks, self._way_out = earlier_marks, way_out
        self._types: set[Any] = set()
        self._readings: set[str] = set()
        self._rounds = False  # some integer is not exact as a float
        self._marks = Marks()  # of the cells between semicolons, where a comma may be decimal
        self._thousands = ""
        self._like_thousands = False
        self.notes: list[str] = []
        self.type: Any = None

    def observe(self, column: Column, untyped: bool, delimiter: str, place: Place) -> Any:
        """Return the column as an Arrow array."""
        column = self._supported(column, place)
        if pa.types.is_integer(column.type) and column.null_count < len(column):
            low, high = (bound.as_py() for bound in pc.min_max(column).values())
            self._rounds |= max(-low, high) > numbers.EXACT_IN_FLOAT
            if untyped and low < 0:
                self._readings.add("negative")
        if not untyped:
            self._types.add(column.type)
        elif pa.types.is_integer(column.type):
            self._readings |= {"integer"} if len(column) else set()
        else:
            column = pc.ascii_trim(column, " ")
            if "text" not in self._readings:
                cells = numbers.trimmed(column)
                self._read(cells.drop_null(), delimiter == ";")
                if delimiter == ";":
                    self._marks.observe(cells, place)
        return column

    def nulls(self, count: int) -> Any:
        """For rows that lack the column."""
        return pa.nulls(count)

    def _supported(self, column: Column, place: Place) -> Any:
        try:
            column = _from_numpy(column) if isinstance(column, np.ndarray) else column
        except pa.ArrowException:
            raise self._unsupported(column.dtype, place) from None
        kind = column.type
        if pa.types.is_float16(kind):
            return column.cast(pa.float32())
        if pa.types.is_decimal(kind):
            return self._from_decimals(column, place)
        if pa.types.is_date64(kind):
            return column.cast(pa.timestamp("ms"))
        if name_of(kind) is None:
            raise self._unsupported(kind, place)
        return column

    def _from_decimals(self, column: Any, place: Place) -> Any:
        if column.type.scale <= 0:
            with suppress(pa.ArrowInvalid):
                return column.cast(pa.int64())
        if (inexact := numbers.inexact_decimals(column)).any():
            value = column[row := int(inexact.argmax())].as_py()
            raise place.error(
                row,
                f"the attribute {shown(self.name)} holds {value}, which neither int64 nor float64 "
                "holds exactly; cast the column to text, or to floats",
                value,
            )
        return column.cast(pa.string()).cast(pa.float64())

    def _unsupported(self, kind: object, place: Place) -> InputError:
        return InputError(
            f"the attribute {shown(self.name)} holds {kind}, but only numbers, booleans, "
            f"datetimes and text are kept; convert it, or {self._way_out}",
            place.file,
            value=self.name,
        )

    def _read(self, cells: Any, with_commas: bool) -> None:
        for reading, pattern in [
            ("integer", _INTEGER),
            ("float", _FLOAT % ("[.,]" if with_commas else r"\.")),
            *[("grouped", _GROUPED)] * with_commas,
            ("boolean", "(?i)true|false"),
            ("missing", _MISSING),
        ]:
            found = matches(cells, pattern)
            if found.any():
                self._readings.add(reading)
                if reading == "integer":
                    self._read_integers(cells.filter(found))
                elif reading == "float" and with_commas:
                    self._doubt_marks(cells.filter(found))
                cells = cells.filter(~found)
        if len(cells):
            if self._readings & {"integer", "float"}:
                self.notes.append(
                    f"the attribute {shown(self.name)} is text, because some of its cells, such as "
                    f"{shown(cells[0].as_py())}, are not plain numbers"
                )
            self._readings.add("text")

    def _doubt_marks(self, floats: Any) -> None:
        """What writes 950 with no decimals writes the fraction 1.25, and never 1.250."""
        if matches(floats, r"[-+]?\d+[.,]\d\d0").any():
            self._like_thousands = True

    def _read_integers(self, cells: Any) -> None:
        values, fits = numbers.integers(cells)
        self._rounds |= not fits.all() or bool(numbers.inexact_as_floats(values).any())
        if (values < 0).any():
            self._readings.add("negative")
        for word in cells.filter(~fits).to_pylist():
            self._readings.add("unsigned" if len(word) <= 20 and 0 < int(word) < 2**64 else "huge")

    @property
    def is_blank(self) -> bool:
        """No cell tells a type: each is empty, or a word such as NA."""
        return self._readings <= {"missing"} and self._types <= {pa.null()}

    @property
    def decimal_marks(self) -> str:
        return "".join(sorted(self._marks.decimal))

    def expect(self, kind: Any) -> None:
        """Other rows have this type, so digits may be text, and NA may be a null."""
        if kind == pa.large_string():
            self._readings |= {"text"} if self._readings else set()
        elif self.is_blank:
            self._readings, self._types = set(), {kind}

    def decide(self) -> Any:
        types = (self._types | {self._type_of_text()}) - {pa.null()}
        if len(types) <= 1:
            self.type = types.pop() if types else pa.large_string()
            return self.type
        if pa.large_string() in types and self._readings and len(self._types - {pa.null()}) == 1:
            self.type = pa.large_string()
            return self.type
        times = [time for kind in types if (time := time_of(name_of(kind) or ""))]
        if len(times) == len(types) and len({time.zone for time in times}) == 1:
            unit = np.datetime_data(np.result_type(*(time.dtype for time in times)))[0]
            self.type = pa.timestamp(unit, times[0].zone)
            return self.type
        if not times and not types & {pa.large_string(), pa.bool_()}:
            dtype = np.result_type(*(_dtype(kind) for kind in types))
            if dtype.kind != "f" or not self._rounds:
                self.type = pa.from_numpy_dtype(dtype)
                return self.type
        raise InputError(
            f"the attribute {shown(self.name)} changes type between parts of the input "
            f"({', '.join(sorted(map(str, types)))}); give it one type",
            value=self.name,
        )

    def _type_of_text(self) -> Any:
        readings = self._readings - {"missing"}
        if not self._readings:
            return pa.null()
        if readings & {"float", "grouped"} and readings <= {
            "float",
            "grouped",
            "integer",
            "negative",
        }:
            self._settle_marks()
            if self._thousands:
                readings = readings - {"grouped"} | {"float"}
        if readings == {"boolean"}:
            return pa.bool_()
        if readings == {"integer", "unsigned"}:
            return pa.uint64()
        if readings - {"negative"} == {"integer"}:
            return pa.int64()
        if (
            "float" in readings
            and readings <= {"float", "integer", "negative"}
            and not self._rounds
        ):
            return pa.float64()
        if not readings & {"text", "boolean", "grouped"} and readings:
            self.notes.append(
                f"the attribute {shown(self.name)} is text, because its integers are too large for "
                "one type of number to hold all its cells exactly"
            )
        return pa.large_string()

    def _settle_marks(self) -> None:
        marks, where = self._marks, f"the cells of the attribute {shown(self.name)}"
        marks.decimal = marks.decimal or set(self._earlier_marks)
        if len(marks.decimal) == 1:
            other = "." if marks.decimal == {","} else ","
            if other in marks.doubtful or "grouped" in self._readings:
                self._thousands = other
                self.notes.append(f"in {where}, {other!r} was read as a mark for thousands")
        elif marks.doubtful and "grouped" not in self._readings:
            mark = next(iter(marks.doubtful))
            if len(marks.seen) > 1 or (self._like_thousands and "integer" in self._readings):
                raise marks.refusal(mark, where)
            self.notes.append(
                f"in {where}, {shown(marks.doubtful[mark].value)} was read as a fraction"
            )

    def convert(self, column: Any, place: Place, delimiter: str) -> Any:
        column = self._supported(column, place)
        if column.type == pa.large_string() and self.type != pa.large_string():
            cells = numbers.trimmed(column)
            present = flags(cells.is_valid()) & ~matches(cells, _MISSING)
            cells = pc.if_else(present, cells, pa.scalar(None, cells.type))
            if self._thousands and delimiter == ";":
                cells = pc.replace_substring(cells, self._thousands, "")
            column = pc.replace_substring(pc.ascii_ltrim(pc.ascii_lower(cells), "+"), ",", ".")
        try:
            return column.cast(self.type, safe=not pa.types.is_floating(self.type))
        except pa.ArrowInvalid as error:  # a far datetime, in a finer unit
            raise InputError(
                f"the attribute {shown(self.name)} does not fit {self.type}, which some of it has "
                f"({error}); give it one type",
                place.file,
            ) from None


def _from_numpy(column: np.ndarray) -> Any:
    """Datetimes take the coarsest of Arrow's units that holds them."""
    if column.dtype.kind == "M" and column.dtype != "M8":
        units = (np.dtype(f"M8[{unit}]") for unit in ("D", "s", "ms", "us", "ns"))
        column = column.astype(
            next((u for u in units if np.can_cast(column.dtype, u)), column.dtype)
        )
    return pa.array(column)


def _dtype(kind: Any) -> np.dtype:
    return pa.array([], kind).to_numpy().dtype
