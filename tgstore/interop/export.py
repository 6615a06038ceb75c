"""Contacts to a CSV or Parquet file, in constant memory."""

import os
from collections.abc import Iterator
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any, BinaryIO

from tgstore.errors import InputError
from tgstore.interop.contacts import TERMS, Contacts
from tgstore.interop.output import open_output

if TYPE_CHECKING:
    from tgstore.graph import Graph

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
    graph: "Graph",
    output: str | os.PathLike[str] | BinaryIO,
    *,
    format: str | None = None,
    spreadsheet: bool = False,
    **filters: Any,
) -> int:
    """Write the contacts that match the `filters` of `Graph.contacts`; return how many.

    `output` is a path, whose ending gives the default format, or an open binary file.
    """
    path = os.fsdecode(output) if isinstance(output, str | os.PathLike) else None
    format = format or _format_of(path or "")
    if format not in FORMATS:
        raise InputError(f"the format {format!r} is not one of {', '.join(FORMATS)}")
    if spreadsheet and format == "parquet":
        raise InputError("--spreadsheet is for CSV; Parquet keeps text as text without it")
    batch_size = max(1, _BATCH_CELLS // (len(TERMS) + len(graph.attributes)))
    batches = graph.iter_contacts(**filters, batch_size=batch_size)
    with ExitStack() as stack:
        file: Any = output if path is None else stack.enter_context(open_output(path, graph.path))
        if file.isatty() and format != "csv":
            raise InputError(f"{format} is not text for a terminal; name a file with -o")
        if format == "parquet":
            return _write_parquet(file, graph._slice("source", 0, 0), batches)
        from tgstore.interop.csv import CsvFormat

        csv = CsvFormat(spreadsheet, file.isatty())
        if format != "csv":
            file = stack.enter_context(_compressing(file, format))
        file.write(csv.header([*TERMS, *graph.attributes]))
        count = 0
        for contacts in batches:
            file.write(csv.rows(contacts))
            count += len(contacts)
        return count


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


def _write_parquet(file: Any, empty: Contacts, batches: Iterator[Contacts]) -> int:
    import pyarrow.parquet as pq

    from tgstore.interop.arrow import to_array
    from tgstore.interop.text import is_never

    count = 0
    with pq.ParquetWriter(file, empty.to_arrow().schema, compression="zstd") as writer:
        for contacts in batches:
            try:
                table = contacts.to_arrow()
                if contacts.end.dtype.kind != "M":
                    ends = to_array(contacts.end, ~is_never(contacts.end))
                    table = table.set_column(TERMS.index("end"), "end", ends)
                writer.write_table(table)
            except ValueError as error:  # a datetime that Parquet's units cannot hold
                raise InputError(f"cannot write Parquet: {error}") from None
            count += len(contacts)
    return count
