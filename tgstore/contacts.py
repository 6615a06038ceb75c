"""The result of `Graph.contacts`: columns of equal length, and ways to hand them on."""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NoReturn, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tgstore.aliases import TimeArray, VertexArray
from tgstore.values.attributes import Values, with_nulls
from tgstore.values.contact_columns import TERMS, ContactColumns, Origin
from tgstore.values.masks import has_masked_rows
from tgstore.values.times import TimeType
from tgstore.values.times.instants import is_integer

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

_SHOWN_AT_EACH_END = 5


class Contacts:
    """Contacts as NumPy columns: `source`, `target`, `start`, `end`, and `c["name"]`.

    An attribute is read from the file when it is first asked for, which also works after the
    graph is closed. A contact lasts from `start`, included, to `end`, excluded; where the two are
    equal it is an event, active at that instant.

    Example:
        >>> c = g.contacts(source="ada", target="bo")
        >>> len(c), c.start.tolist(), c["channel"].tolist()
        (2, [0, 25], ['phone', 'phone'])
        >>> c[c.start > 10].end.tolist(), len(c[:1])
        ([40], 1)
    """

    __slots__ = (
        "_fetch",
        "_origin",
        "_read",
        "_time_type",
        "_types",
        "end",
        "source",
        "start",
        "target",
    )

    def __init__(
        self,
        source: VertexArray,
        target: VertexArray,
        start: TimeArray,
        end: TimeArray,
        time_type: TimeType,
        attribute_types: dict[str, str],
        fetch: Callable[[str], Values],
        origin: Origin | None = None,
    ) -> None:
        self.source = source
        self.target = target
        self.start = start
        self.end = end
        self._time_type = time_type
        self._types = attribute_types
        self._fetch = fetch
        self._origin = origin
        self._read: dict[str, Values] = {}

    def __len__(self) -> int:
        return len(self.start)

    def __contains__(self, name: object) -> bool:
        return name in TERMS or name in self._types

    def __iter__(self) -> NoReturn:
        raise TypeError(
            "Contacts holds columns; for rows use zip(c.source, c.target, c.start, c.end)"
        )

    @overload
    def __getitem__(self, name: str) -> NDArray[Any]: ...  # type: ignore[overload-overlap]

    @overload
    def __getitem__(self, name: slice | ArrayLike) -> "Contacts": ...

    def __getitem__(self, name: str | slice | ArrayLike) -> "NDArray[Any] | Contacts":
        """Return the column `name`: "source", "target", "start", "end" or an attribute. Or, for a
        slice, a mask or an array of indexes, return those contacts.

        If the store has a null anywhere in a column of numbers or booleans, the column is a
        masked array, so that integers stay exact. A null in text is None. A null in a mask is
        False.
        """
        if not isinstance(name, str):
            return self._take(_rows(name, len(self)))
        if name in TERMS:
            return getattr(self, name)
        if name not in self._types:
            option = "row_numbers=True" if name == "row" else f"attributes=[{name!r}]"
            raise KeyError(
                f"there is no column {name!r}, only {', '.join(self._columns().names)}; "
                f"a store keeps it if built with {option}"
            )
        return with_nulls(self._attribute(name))

    def to_pandas(self) -> "pd.DataFrame":
        """Return a DataFrame with a row for each contact: the four columns, then every attribute.

        Needs pandas. Datetimes carry the store's zone.
        """
        from tgstore.interop.pandas import to_frame

        return to_frame(self._columns())

    def to_arrow(self) -> "pa.Table":
        """Return a `pyarrow.Table` with the same columns as `to_pandas` gives."""
        from tgstore.interop.arrow import to_table

        return to_table(self._columns())

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self.to_arrow().__arrow_c_stream__(requested_schema)

    def __repr__(self) -> str:
        from tgstore.interop.text import column_texts, short_table

        count, edge = len(self), _SHOWN_AT_EACH_END
        cut = count > 2 * edge
        rows = np.r_[:edge, count - edge : count] if cut else np.arange(count)
        columns = column_texts(self._columns().take(rows), missing="null", never="never")
        title = f"{count:,} contact{'' if count == 1 else 's'}"
        return f"{title}\n{short_table(self._columns().names, columns, edge if cut else None)}"

    def __reduce__(self) -> tuple[Any, ...]:
        read = {name: self._attribute(name) for name in self._types}
        terms = self.source, self.target, self.start, self.end
        return Contacts, (*terms, self._time_type, self._types, read.__getitem__, self._origin)

    def _take(self, rows: np.ndarray) -> "Contacts":
        part = self._fetch
        # A part of a part reads from the whole, so that no chain of them grows.
        fetch = _Part(part.whole, part.rows[rows]) if isinstance(part, _Part) else None
        terms = self.source[rows], self.target[rows], self.start[rows], self.end[rows]
        fetch = fetch or _Part(self._attribute, rows)
        return Contacts(*terms, self._time_type, self._types, fetch, self._origin)

    def _attribute(self, name: str) -> Values:
        if name not in self._read:
            self._read[name] = self._fetch(name)
        return self._read[name]

    def _columns(self) -> ContactColumns:
        terms = self.source, self.target, self.start, self.end
        return ContactColumns(*terms, self._time_type, self._types, self._attribute)


@dataclass(frozen=True)
class _Part:
    """Reads an attribute for some rows of other contacts."""

    whole: Callable[[str], Values]
    rows: np.ndarray

    def __call__(self, name: str) -> Values:
        return self.whole(name).take(self.rows)


def _rows(index: Any, count: int) -> np.ndarray:
    """A slice, a mask or indexes as row numbers, in an array of their own."""
    if isinstance(index, slice):
        return np.arange(*index.indices(count))
    if isinstance(index, tuple) or np.ndim(index) != 1:
        one = f"; c[[{index}]] is that one contact" if is_integer(index) else ""
        raise TypeError(
            "give the name of a column, a slice, or a mask or indexes in one dimension, "
            f"not {type(index).__name__}{one}"
        )
    given = _without_nulls(index)
    if given.dtype == bool:
        if len(given) != count:
            raise IndexError(f"the mask has {len(given):,} values for {count:,} contacts")
        return np.flatnonzero(given)
    if len(given) and given.dtype.kind not in "iu":
        raise TypeError(f"a mask holds booleans, and indexes are integers, not {given.dtype}")
    for row in (given.min(), given.max()) if len(given) else ():
        if not -count <= int(row) < count:
            raise IndexError(f"the index {row} is out of range for {count:,} contacts")
    return given.astype(np.int64)


def _without_nulls(index: Any) -> np.ndarray:
    """A comparison with a null gives a null, in NumPy, pandas and Arrow. It selects nothing."""
    kind = str(getattr(index, "dtype", None) or getattr(index, "type", "")).lower()
    for fill in ("filled", "fill_null", "fillna"):
        if kind.startswith("bool") and hasattr(index, fill):
            return np.asarray(getattr(index, fill)(False), bool)
    if has_masked_rows(index):
        raise ValueError("an index is masked; only a mask may hold nulls")
    return np.asarray(index)


def columns_of(contacts: Contacts) -> ContactColumns:
    """For the rest of the package, which takes plain columns."""
    return contacts._columns()  # noqa: SLF001 (the one way in)


class ContactBatches(Generator[Contacts, None, None]):
    """What `iter_contacts` returns. As an Arrow stream, it gives the batches that are left."""

    def __init__(
        self, batches: Generator[Contacts, None, None], empty: Callable[[], ContactColumns]
    ) -> None:
        self._batches, self._empty = batches, empty

    def send(self, value: None) -> Contacts:
        return self._batches.send(value)

    def throw(self, *error: Any) -> Contacts:  # type: ignore[override]
        return self._batches.throw(*error)

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        from tgstore.interop.arrow import to_stream

        tables = (batch.to_arrow() for batch in self._batches)
        return to_stream(self._empty(), tables).__arrow_c_stream__(requested_schema)
