"""A graph and its batches as Arrow streams."""

import duckdb
import numpy as np
import polars as pl
import pyarrow as pa
import pytest
from typed_stores import CALLS, TABLES, build_typed

import tgstore


@pytest.fixture
def g(tmp_path):
    tgstore.build(CALLS, tmp_path / "calls.tgs", attributes=["channel"], directed=False)
    return tgstore.open(tmp_path / "calls.tgs")


@pytest.mark.parametrize("kind", TABLES)
def test_every_type_of_value(tmp_path, kind):
    graph = tgstore.open(build_typed(kind, tmp_path / "g.tgs"))
    expected = graph.contacts().to_arrow()
    for stream in graph, graph.iter_contacts(batch_size=2):
        assert repr(pa.table(stream).combine_chunks()) == repr(expected)


def test_duckdb_and_polars(g):
    for _ in range(2):
        assert duckdb.sql("select count(*), max(start) from g").fetchall() == [(12, 85)]
    batches = g.iter_contacts(touching="ada", batch_size=2)
    assert duckdb.from_arrow(batches).count("*").fetchall() == [(g.count(touching="ada"),)]
    assert pl.DataFrame(g).equals(pl.DataFrame(g.contacts()))
    assert pl.scan_arrow_c_stream(g).select(pl.len()).collect().item() == 12
    nothing = pl.DataFrame(g.iter_contacts("nobody"))
    assert nothing.is_empty() and nothing.columns == ["source", "target", "start", "end", "channel"]


def test_a_stream_reads_a_batch_at_a_time(tmp_path):
    tgstore.build((np.arange(200_000),) * 3, tmp_path / "g.tgs")
    graph = tgstore.open(tmp_path / "g.tgs")
    reader = pa.RecordBatchReader.from_stream(graph)
    assert len(reader.read_next_batch()) == 65_536
    graph.close()
    with pytest.raises(pa.ArrowException, match="is closed"):
        reader.read_next_batch()


def test_batches_are_still_a_generator_and_an_input(g, tmp_path):
    batches = g.iter_contacts(batch_size=5)
    assert len(next(batches)) == 5 and len(pa.table(batches)) == 7
    (batches := g.iter_contacts()).close()
    assert list(batches) == []
    for data in g, g.iter_contacts(batch_size=5):
        tgstore.build(data, tmp_path / "copy.tgs", attributes=["channel"])
        assert pa.table(tgstore.open(tmp_path / "copy.tgs")) == pa.table(g)
