import pickle
import sys
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typed_stores import TABLES, build_typed

import tgstore
from tgstore.contacts import Contacts
from tgstore.interop.text import time_texts
from tgstore.values.times import TimeType, clock


def contacts_of(name, tmp_path, **options):
    with tgstore.open(build_typed(name, tmp_path / "g.tgs", **options)) as graph:
        return graph.contacts()


def at_times(ticks, unit, zone=None):
    time_type = TimeType("datetime", unit, zone)
    times, vertices = np.array(ticks).view(time_type.dtype), np.zeros(len(ticks), np.int64)
    return Contacts(vertices, vertices, times, times, time_type, {}, None)


def test_nulls_are_masked_and_integers_stay_exact(tmp_path):
    c = contacts_of("attributes", tmp_path, row_numbers=True)
    assert c["big"].tolist() == [2**62 + 1, None, -1, 0]
    assert c["flag"].tolist() == [True, False, None, True]
    assert c["note"].tolist() == ["007", None, 'a,"b"\nc', "NA"]
    assert np.isnan(np.asarray(c["weight"])[1])
    assert type(c["huge"]) is np.ndarray
    assert c["row"].tolist() == [0, 1, 2, 3]
    assert c["source"] is c.source


def test_wrong_uses_say_what_to_do(tmp_path):
    c = contacts_of("integers", tmp_path)
    with pytest.raises(KeyError, match="row_numbers=True"):
        c["row"]
    with pytest.raises(KeyError, match=r"only source, target, start, end; .*attributes="):
        c["rating"]
    with pytest.raises(TypeError, match="name of a column"):
        c[0]
    with pytest.raises(TypeError, match="zip"):
        list(c)


@pytest.mark.parametrize("name", ["attributes", "seconds", "nanoseconds", "zoned", "offset"])
def test_arrow_gives_back_what_went_in(name, tmp_path):
    table = pa.table(contacts_of(name, tmp_path))
    assert table.cast(TABLES[name].schema).equals(TABLES[name])
    assert table.schema.field("start").type == TABLES[name].schema.field("start").type


def test_pandas_keeps_types_zones_and_nulls(tmp_path):
    frame = contacts_of("attributes", tmp_path).to_pandas()
    assert frame["big"].tolist() == [2**62 + 1, pd.NA, -1, 0]
    assert (str(frame["flag"].dtype), frame["narrow"].dtype) == ("boolean", np.float32)
    assert frame["note"].isna().tolist() == frame["weight"].isna().tolist() == [0, 1, 0, 0]
    frame = contacts_of("zoned", tmp_path).to_pandas()
    assert str(frame["start"][1]) == "2024-03-31 03:00:00+02:00"
    assert frame["end"][1] is pd.NaT


def test_polars_and_duckdb_read_the_stream(tmp_path):
    c = contacts_of("attributes", tmp_path)
    assert pl.DataFrame(c)["big"].to_list() == [2**62 + 1, None, -1, 0]
    assert duckdb.from_arrow(c).aggregate("count(note), max(big)").fetchall() == [(3, 2**62 + 1)]


@pytest.mark.parametrize(
    ("unit", "ticks", "wanted"),
    [("Y", 1, "s"), ("D", 3, "s"), ("m", 7, "s"), ("10ms", 3, "ms"), ("ps", 5000, "ns")],
)
def test_units_that_arrow_lacks_are_converted_exactly(unit, ticks, wanted):
    c = at_times([ticks], unit)
    for times in c.to_arrow()["start"].to_numpy(), c.to_pandas()["start"].to_numpy():
        assert times.dtype == f"datetime64[{wanted}]"
        assert times[0] == c.start[0]


@pytest.mark.parametrize(("unit", "ticks"), [("ps", 1), ("D", 2**60)])
def test_times_that_arrow_cannot_hold_are_refused(unit, ticks):
    with pytest.raises(ValueError, match="use the NumPy columns"):
        at_times([ticks], unit).to_arrow()


@settings(derandomize=True, deadline=None, max_examples=150)
@given(
    st.sampled_from([("D", 10**5), ("m", 10**8), ("s", 10**11), ("us", 2**60), ("ns", 2**63 - 2)]),
    st.sampled_from([None, "UTC", "Europe/Amsterdam", "Australia/Lord_Howe", "-03:30", "Nowhere"]),
    st.data(),
)
def test_iso_text_names_the_same_instant(unit_and_limit, zone, data):
    unit, limit = unit_and_limit
    ticks = data.draw(st.lists(st.integers(-limit, limit), min_size=1, max_size=4))
    c = at_times(ticks, unit, zone)
    for text, tick in zip(time_texts(c.start, c._time_type), ticks, strict=True):
        assert clock.from_text(text) == (clock.from_ticks(tick, unit), zone is not None)


def test_iso_text_follows_the_clocks_of_its_zone():
    seconds = [*range(1711843200, 1711850400, 1799), *range(1729987200, 1729994400, 1799)]
    c = at_times(seconds, "s", "Europe/Paris")
    local = [datetime.fromtimestamp(s, UTC).astimezone(ZoneInfo("Europe/Paris")) for s in seconds]
    assert time_texts(c.start, c._time_type) == [time.isoformat() for time in local]


def test_repr_is_short_and_safe(tmp_path):
    labels = ["\x1b[2J" + "x" * 1000] + [f"v{n:02}" for n in range(99)]
    tgstore.build((labels, labels, range(100)), tmp_path / "g.tgs", lasts="forever")
    with tgstore.open(tmp_path / "g.tgs") as graph:
        lines = repr(graph.contacts()).split("\n")
        assert repr(graph.contacts(source="nobody")) == "0 contacts\nsource  target  start  end"
    assert lines[0] == "100 contacts"
    assert len(lines) == 13 and all(line.isprintable() and len(line) < 100 for line in lines)
    assert lines[2].startswith("\\x1b[2Jxxx")
    assert lines[-1].split() == ["v98", "v98", "99", "never"]


def test_a_pickle_needs_no_file(tmp_path):
    c = contacts_of("attributes", tmp_path)
    pickled = pickle.dumps(c)
    (tmp_path / "g.tgs").unlink()
    assert pickle.loads(pickled).to_arrow().equals(c.to_arrow())


@pytest.mark.parametrize(
    ("module", "method"),
    [("networkx", "to_networkx"), ("scipy.sparse", "to_scipy"), ("dask.dataframe", "to_dask")],
)
def test_a_missing_extra_is_named(module, method, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    with (
        tgstore.open(build_typed("integers", tmp_path / "g.tgs")) as graph,
        pytest.raises(ImportError, match=rf"tgstore\[{method[3:]}\]"),
    ):
        getattr(graph, method)()
