"""The result of `Graph.contacts`: columns of equal length, and ways to hand them on."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from tgstore.aliases import TimeArray, VertexArray
from tgstore.values.attributes import Values
from tgstore.values.contact_columns import TERMS, ContactColumns
from tgstore.values.times import TimeType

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
    """

    __slots__ = ("_fetch", "_read", "_time_type", "_types", "end", "source", "start", "target")

    def __init__(
        self,
        source: VertexArray,
        target: VertexArray,
        start: TimeArray,
        end: TimeArray,
        time_type: TimeType,
        attribute_types: dict[str, str],
        fetch: Callable[[str], Values],
    ) -> None:
        self.source = source
        self.target = target
        self.start = start
        self.end = end
        self._time_type = time_type
        self._types = attribute_types
        self._fetch = fetch
        self._read: dict[str, Values] = {}

    def __len__(self) -> int:
        return len(self.start)

    def __contains__(self, name: object) -> bool:
        return name in TERMS or name in self._types

    def __iter__(self) -> NoReturn:
        raise TypeError(
            "Contacts holds columns; for rows use zip(c.source, c.target, c.start, c.end)"
        )

    def __getitem__(self, name: str) -> NDArray[Any]:
        """Return the column `name`: "source", "target", "start", "end" or an attribute.

        If the store has a null anywhere in a column of numbers or booleans, the column is a
        masked array, so that integers stay exact. A null in text is None.
        """
        if not isinstance(name, str):
            raise TypeError(f"give the name of a column, not {type(name).__name__}")
        if name in TERMS:
            return getattr(self, name)
        if name not in self._types:
            option = "row_numbers=True" if name == "row" else f"attributes=[{name!r}]"
            raise KeyError(
                f"there is no column {name!r}, only {', '.join(self._columns().names)}; "
                f"a store keeps it if built with {option}"
            )
        data, valid = self._attribute(name)
        if valid is None or data.dtype == object:
            return data
        if data.dtype.kind == "f":
            data[~valid] = np.nan  # so that code which drops the mask does not see a zero
        return np.ma.MaskedArray(data, ~valid)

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
        return Contacts, (*terms, self._time_type, self._types, read.__getitem__)

    def _attribute(self, name: str) -> Values:
        if name not in self._read:
            self._read[name] = self._fetch(name)
        return self._read[name]

    def _columns(self) -> ContactColumns:
        terms = self.source, self.target, self.start, self.end
        return ContactColumns(*terms, self._time_type, self._types, self._attribute)


def columns_of(contacts: Contacts) -> ContactColumns:
    """For the rest of the package, which takes plain columns."""
    return contacts._columns()  # noqa: SLF001 (the one way in)
