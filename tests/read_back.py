"""What the readers make of some input, as plain Python values, without building a store."""

import io
import tarfile
import tempfile
import zipfile
from types import SimpleNamespace

import numpy as np
import pytest

from tgstore.errors import InputError
from tgstore.external.scratch import Scratch
from tgstore.readers import ReadOptions, read
from tgstore.values.times import FOREVER


def read_back(data, memory=1 << 28, **options):
    """`contacts` are tuples in input order: the four terms, attributes, then the row number.

    An end that has not come is None, and datetimes are ISO text.
    """
    with Scratch(memory, tempfile.gettempdir()) as scratch:
        reading = read(data, ReadOptions(**options), scratch)
        time = reading.schema.time
        contacts = []
        for chunk in reading.chunks:
            assert chunk.start.dtype == chunk.end.dtype == np.int64
            assert ((chunk.start <= chunk.end) & (chunk.start < FOREVER)).all()
            assert [column.type for column in chunk.attributes] == list(
                reading.schema.attributes.values()
            )
            assert isinstance(chunk.source, np.ndarray) != reading.schema.labels
            columns = [chunk.source.tolist(), chunk.target.tolist()]
            columns += [_times(time, chunk.start), _times(time, chunk.end)]
            columns += [column.to_pylist() for column in chunk.attributes]
            columns += [] if chunk.rows is None else [chunk.rows.tolist()]
            contacts += zip(*columns, strict=True)
    assert len(contacts) <= reading.rows
    return SimpleNamespace(
        contacts=contacts,
        time=time.describe(),
        schema=reading.schema,
        roles=reading.roles,
        skipped=dict(reading.skipped),
        unended=reading.unended,
        notes=" | ".join(reading.notes),
    )


def _times(time, keys):
    values = time.from_keys(keys)
    values = values.astype(str) if time.kind == "datetime" else values
    return [None if key == FOREVER else t for key, t in zip(keys, values.tolist(), strict=True)]


def read_text(text, **options):
    return read_back(io.BytesIO(text.encode() if isinstance(text, str) else text), **options)


def table(rows):
    """Lines from rows with " / " between them."""
    return rows.replace(" / ", "\n") + "\n"


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def tarred(mode="w:bz2", **members):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode=mode) as archive:
        for name, content in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return buffer.getvalue()


def refusal(text, **options):
    with pytest.raises(InputError) as caught:
        read_text(text, **options)
    return caught.value
