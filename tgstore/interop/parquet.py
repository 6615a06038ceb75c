"""Contacts as a Parquet file."""

from collections.abc import Iterator
from typing import Any

import pyarrow.parquet as pq

from tgstore.errors import InputError
from tgstore.interop.arrow import to_array, to_table
from tgstore.interop.output import encoder
from tgstore.interop.text import is_never
from tgstore.values.contact_columns import TERMS, ContactColumns


def parquet_writer(file: Any, schema: Any) -> Any:
    return encoder(file, lambda sink: pq.ParquetWriter(sink, schema, compression="zstd"))


def write_parquet(file: Any, empty: ContactColumns, batches: Iterator[ContactColumns]) -> int:
    """`empty` gives the types. Return the number of contacts."""
    count = 0
    with parquet_writer(file, to_table(empty).schema) as writer:
        for contacts in batches:
            try:
                table = to_table(contacts)
                if contacts.end.dtype.kind != "M":
                    ends = to_array(contacts.end, ~is_never(contacts.end))
                    table = table.set_column(TERMS.index("end"), "end", ends)
                writer.write_table(table)
            except ValueError as error:  # a datetime that Parquet's units cannot hold
                raise InputError(f"cannot write Parquet: {error}") from None
            count += contacts.size
    return count
