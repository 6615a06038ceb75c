"""Contacts to a CSV or Parquet file, in constant memory."""

import os
from contextlib import ExitStack
from typing import Any, BinaryIO

from tgstore.aliases import During, Order, Throughout, Time, Vertex
from tgstore.datasets.manifest import MANIFEST
from tgstore.errors import InputError
from tgstore.index.store import Store
from tgstore.interop.output import open_output
from tgstore.parts.parts import Parts
from tgstore.query.contacts import columns_from_keys, ends_of
from tgstore.query.orders import ordered_batches
from tgstore.values.contact_columns import TERMS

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
    output: str | os.PathLike[str] | BinaryIO,
    *,
    format: str | None = None,
    spreadsheet: bool = False,
    source: Vertex | None = None,
    target: Vertex | None = None,
    at: Time | None = None,
    during: During | None = None,
    throughout: Throughout | None = None,
    order: Order = "source",
) -> int:
    """Write the contacts that match the filters of `Graph.contacts`; return how many.

    `output` is a path, whose ending gives the default format, or an open binary file.
    """
    path = os.fsdecode(output) if isinstance(output, str | os.PathLike) else None
    format = format or _format_of(path or "")
    if format not in FORMATS:
        raise InputError(f"the format {format!r} is not one of {', '.join(FORMATS)}")
    if spreadsheet and format == "parquet":
        raise InputError("--spreadsheet is for CSV; Parquet keeps text as text without it")
    batch_size = max(1, _BATCH_CELLS // (len(TERMS) + len(parts.attributes.names)))
    window = parts.window(at, during, throughout)
    batches = ordered_batches(parts, ends_of(parts, source, target), window, batch_size, order)
    with ExitStack() as stack:
        file: Any = output if path is None else stack.enter_context(open_output(path, _read(parts)))
        if file.isatty() and format != "csv":
            raise InputError(f"{format} is not text for a terminal; name a file with -o")
        for part in parts.matching(window):
            part.store.container.verify_before_copying()
        if format == "parquet":
            from tgstore.interop.parquet import write_parquet

            return write_parquet(file, columns_from_keys(parts, parts.no_contacts()), batches)
        from tgstore.interop.csv import CsvFormat

        csv = CsvFormat(spreadsheet, file.isatty())
        if format != "csv":
            file = stack.enter_context(_compressing(file, format))
        file.write(csv.header([*TERMS, *parts.attributes.names]))
        count = 0
        for batch in batches:
            file.write(csv.rows(batch))
            count += batch.size
        return count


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
