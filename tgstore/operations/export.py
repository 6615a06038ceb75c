"""Contacts or vertices to a CSV or Parquet file, a batch at a time."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any, BinaryIO

from tgstore.aliases import During, Order, Throughout, Time, Vertex
from tgstore.datasets.manifest import MANIFEST
from tgstore.errors import InputError
from tgstore.index.store import Store
from tgstore.interop.output import encoder, open_output
from tgstore.parts.parts import Parts
from tgstore.query import vertex_attributes
from tgstore.query.contacts import columns_from_keys, ends_of
from tgstore.query.opening import checked
from tgstore.query.orders import ordered_batches
from tgstore.query.vertex_sets import chosen_keys
from tgstore.values.attributes import VERTEX
from tgstore.values.contact_columns import TERMS
from tgstore.values.times.windows import ALWAYS, Window

Output = str | os.PathLike[str] | BinaryIO

FORMATS = ("csv", "csv.gz", "csv.zst", "parquet")

_BY_SUFFIX = {".gz": "csv.gz", ".zst": "csv.zst", ".parquet": "parquet", ".pq": "parquet"}
# Names that promise some other content.
_MISLEADING = {
    ".tgs",
    ".tsv",
    ".json",
    ".jsonl",
    ".xlsx",
    ".arrow",
    ".feather",
    ".bz2",
    ".xz",
    ".zip",
}
_BATCH_CELLS = 1 << 19


def export(
    parts: Parts,
    output: Output,
    *,
    format: str | None = None,
    spreadsheet: bool = False,
    source: Vertex | None = None,
    target: Vertex | None = None,
    touching: Vertex | None = None,
    at: Time | None = None,
    during: During | None = None,
    throughout: Throughout | None = None,
    order: Order = "source",
    shard: tuple[int, int] | None = None,
    threads: int | None = None,
) -> int:
    """Write the contacts that match the filters of `Graph.contacts`; return how many.

    `output` is a path, whose ending gives the default format, or an open binary file.
    """
    format = _checked_format(output, format, spreadsheet)
    batch_size = max(1, _BATCH_CELLS // (len(TERMS) + len(parts.attributes.names)))
    window = parts.window(at, during, throughout)
    is_all_wanted = window == ALWAYS and source is target is touching is shard is None
    with _opened(parts, window, is_all_wanted, output, format, spreadsheet) as (parts, file, csv):
        ends = ends_of(parts, source, target, touching)
        batches = ordered_batches(parts, ends, window, batch_size, order, threads, shard)
        if format == "parquet":
            from tgstore.interop.parquet import write_parquet

            return write_parquet(file, columns_from_keys(parts, parts.no_contacts()), batches)
        file.write(csv.header([*TERMS, *parts.attributes.names]))
        count = 0
        for batch in batches:
            file.write(csv.rows(batch))
            count += batch.size
        return count


def export_vertices(
    parts: Parts,
    output: Output,
    *,
    format: str | None = None,
    spreadsheet: bool = False,
    **when: Any,
) -> int:
    """The same for `Graph.vertex_table` of the vertices that `Graph.vertices(**when)` gives."""
    format, types = _checked_format(output, format, spreadsheet), parts.vertex_tables.types
    window = parts.window(*map(when.get, ("at", "during", "throughout"))) if when else None
    size = max(1, _BATCH_CELLS // (1 + len(types)))
    with _opened(parts, ALWAYS, False, output, format, spreadsheet) as (parts, file, csv):
        keys = chosen_keys(parts, window, None)
        if format == "parquet":
            from tgstore.interop.parquet import parquet_writer

            schema = vertex_attributes.arrow_rows(parts, keys[:0]).schema
            with parquet_writer(file, schema) as writer:
                for first in range(0, len(keys), size):
                    writer.write_table(vertex_attributes.arrow_rows(parts, keys[first:][:size]))
        else:
            file.write(csv.header([VERTEX, *types]))
            for vertices, values in vertex_attributes.batches(parts, keys, size):
                file.write(csv.vertex_rows(vertices, values, types))
    return len(keys)


def _checked_format(output: Output, format: str | None, spreadsheet: bool) -> str:
    name = os.fsdecode(output) if isinstance(output, str | os.PathLike) else ""
    format = format or _format_of(name)
    if format not in FORMATS:
        raise InputError(f"the format {format!r} is not one of {', '.join(FORMATS)}")
    if spreadsheet and format == "parquet":
        raise InputError("--spreadsheet is for CSV; Parquet keeps text as text without it")
    return format


@contextmanager
def _opened(
    parts: Parts,
    window: Window,
    is_all_wanted: bool,
    output: Output,
    format: str,
    spreadsheet: bool,
) -> Iterator[tuple[Parts, Any, Any]]:
    """The `checked` graph; the file, which compresses if it should; and the form of its CSV."""
    from tgstore.interop.csv import CsvFormat

    with ExitStack() as stack:
        file: Any = output
        if isinstance(output, str | os.PathLike):
            file = stack.enter_context(open_output(os.fsdecode(output), _read(parts)))
        if file.isatty() and format != "csv":
            raise InputError(f"{format} is not text for a terminal; name a file with -o")
        # This may read the whole store: so after the refusals, but before a compressor writes.
        parts = stack.enter_context(checked(parts, window, is_all_wanted))
        csv = CsvFormat(spreadsheet, file.isatty())
        if format.startswith("csv."):
            file = stack.enter_context(encoder(file, partial(_compressing, format=format)))
        yield parts, file, csv


def _read(parts: Parts) -> str:
    """The file that the output must not replace. No output replaces a part, or any store."""
    return parts.path if isinstance(parts.whole, Store) else os.path.join(parts.path, MANIFEST)


def _format_of(path: str) -> str:
    suffix = os.path.splitext(path)[1].lower()
    if suffix in _MISLEADING:
        other = "; tgstore extract writes a store" if suffix == ".tgs" else ""
        raise InputError(
            f"an export cannot be a {suffix} file; end its name in .csv, .csv.gz, .csv.zst or "
            f".parquet, or give --format{other}"
        )
    return _BY_SUFFIX.get(suffix, "csv")


def _compressing(file: Any, format: str) -> Any:
    if format == "csv.zst":
        import zstandard

        return zstandard.ZstdCompressor(write_checksum=True).stream_writer(file, closefd=False)
    import gzip

    return gzip.GzipFile("", "wb", compresslevel=4, fileobj=file, mtime=0)
