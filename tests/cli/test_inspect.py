import itertools
import json
import subprocess
import sys
from pathlib import Path

import pytest
from typed_stores import AWKWARD, TABLES, build_typed, random_contacts

import tgstore
from tgstore.cli.plot import activity
from tgstore.index.store import Store
from tgstore.psi.codecs import CODECS
from tools.damage import take_apart
from tools.make_golden import FOLDER
from tools.reference_reader.arrays import elias_fano, index_width, packed


def facts_of(shell, path):
    return json.loads(shell(f"tgstore-inspect {path} --json").out, parse_constant=pytest.fail)


def test_the_description(shell):
    facts = facts_of(shell, "calls.tgs")
    wanted = {"version": 1, "contacts": 12, "vertices": 6, "edges": 11, "lifetime": [0, 100]}
    assert wanted.items() <= facts.items()
    assert facts["size"] == Path("calls.tgs").stat().st_size
    assert (facts["kind"], facts["attributes"]) == ("directed intervals", {"channel": "text"})
    rows = [line.split() for line in shell("tgstore-inspect calls.tgs").out.splitlines()]
    assert ["lifetime", "0", "to", "100", "(int64)"] in rows
    for section in facts["sections"]:
        name, offset, size, bits, _ = section.values()
        assert bits == pytest.approx(8 * size / 12, abs=0.001)
        assert [name, f"{offset:,}", f"{size:,}", f"{bits:.3f}"] in [row[:4] for row in rows]
    build_typed("zoned", "g.tgs")
    assert facts_of(shell, "g.tgs")["lifetime"] == ["1874-12-07T18:49:00.000+00:09", None]


def test_verify_names_the_damaged_section(shell):
    assert json.loads(shell("tgstore-inspect calls.tgs --verify --json").out)["verified"]
    data = bytearray(Path("calls.tgs").read_bytes())
    data[Store("calls.tgs").container.section("attribute.0").offset + 5] ^= 1
    Path("damaged.tgs").write_bytes(data)
    status, out, err = shell("tgstore-inspect damaged.tgs --verify")
    assert (status, out) == (1, "") and "attribute.0" in err


@pytest.mark.parametrize("codec", CODECS)
@pytest.mark.parametrize(
    ("count", "optimize"), [(0, None), (200, None), (0, "speed"), (70, "speed")]
)
def test_every_section_decodes(codec, count, optimize, shell):
    data = random_contacts(8, count, labels=True)
    options = {"codec": codec, "optimize": optimize, "attributes": ["weight"], "row_numbers": True}
    tgstore.build(data, "g.tgs", **options)
    for section in facts_of(shell, "g.tgs")["sections"]:
        status, out, err = shell(f"tgstore-inspect g.tgs --section {section['name']} --json")
        assert (status, err) == (0, "") and isinstance(json.loads(out), list)
    psi = shell("tgstore-inspect g.tgs --section psi").out.split()
    assert sorted(map(int, psi)) == list(range(1, 4 * count + 1))


@pytest.mark.parametrize("optimize", ["default", "speed", "size"])
def test_each_layout_is_named_verified_and_drawn(optimize, shell):
    tgstore.merge(["calls.tgs"], "g.tgs", optimize=optimize)
    assert facts_of(shell, "g.tgs")["optimize"] == optimize
    status, out, _ = shell("tgstore-inspect g.tgs --verify --plot out.svg")
    assert status == 0 and f"\noptimize    {optimize}" in out and "\nverified    ok" in out
    assert ("out.entries" in Path("out.svg").read_text("utf-8")) == (optimize == "speed")


def section_of(shell, name, section):
    Path("g.tgs").write_bytes((FOLDER / f"{name}.tgs").read_bytes())
    return json.loads(shell(f"tgstore-inspect g.tgs --section {section} --json").out)


@pytest.mark.parametrize("name", ["long", "events", "floats", "extremes", "undirected", "empty"])
def test_entries_are_decoded(name, shell):
    contacts = json.loads((FOLDER / f"timelines-{name}.json").read_bytes())["contacts"]
    contacts.sort(key=lambda row: (row[2], row[3] is None, row[3]))
    for direction, own in (("out", 0), ("in", 1)):
        rows = [[row[own], row[1 - own], *row[2:4]] for row in contacts]
        found = section_of(shell, f"timelines-{name}", f"{direction}.entries")
        assert found == sorted(rows, key=lambda row: row[0])


def test_the_arrays_of_timelines_and_elias_fano_are_decoded(shell):
    name = "timelines-undirected"
    sections, properties = take_apart((FOLDER / f"{name}.tgs").read_bytes())
    n, numbers = properties["contacts"], properties["timelines"]["numbers"]
    for section, values in {
        "out.offsets": elias_fano(sections["out.offsets"], numbers + 1),
        "in.offsets": elias_fano(sections["in.offsets"], numbers + 1),
        "in.positions": packed(sections["in.positions"], n, index_width(n)),
        "end.off0": elias_fano(sections["end.off0"], properties["ring"][3]["symbols"]),
    }.items():
        assert section_of(shell, name, section) == values
    sections, properties = take_apart((FOLDER / "elias-fano.tgs").read_bytes())
    blocks, width = properties["ring"][0]["samples"], index_width(properties["contacts"])
    for section, values in {
        "source.s1": packed(sections["source.s1"], blocks, width),
        "source.ptr1": packed(sections["source.ptr1"], blocks, width + 3),
        "source.gaps": list(sections["source.gaps"]),
    }.items():
        assert section_of(shell, "elias-fano", section) == values


def test_labels_and_attributes_are_decoded(shell):
    build_typed("labels", "g.tgs")
    assert json.loads(shell("tgstore-inspect g.tgs --section labels --json").out) == sorted(AWKWARD)
    size = Store("g.tgs").container.section("labels").size
    assert shell("tgstore-inspect g.tgs --section labels.offsets").out == f"0\n{size}\n"
    build_typed("attributes", "g.tgs")
    assert shell("tgstore-inspect g.tgs --section attribute.0").out == f"{2**62 + 1}\n\n-1\n0\n"
    status, _, err = shell("tgstore-inspect g.tgs --section nothing")
    assert status == 2 and "source.B" in err


def test_activity_counts_each_window(shell):
    data = random_contacts(9, 500)
    tgstore.build(data, "g.tgs")
    edges, counts = activity(Store("g.tgs"))
    start, end = data["start"], data["end"]
    assert edges[0] == start.min() and edges[-1] > end.max()
    windows = itertools.pairwise(edges)
    assert counts == [((start < b) & ((end > a) | (start >= a))).sum() for a, b in windows]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["integers", "floats", "zoned", "nanoseconds", None])
def test_plot(name, shell):
    if name in TABLES:
        build_typed(name, "$\\日本$.tgs")
    else:
        tgstore.build(([], [], []), "$\\日本$.tgs")
    assert shell("tgstore-inspect '$\\日本$.tgs' --plot out.png").err == "wrote out.png\n"
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")


def test_plot_refusals(shell, monkeypatch):
    build_typed("integers", "store.png")
    assert "is a tgstore file" in shell("tgstore-inspect calls.tgs --plot store.png").err
    assert shell("tgstore-inspect calls.tgs --plot calls.csv").status == 2
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    status, _, err = shell("tgstore-inspect calls.tgs --plot out.png")
    assert status == 1 and "tgstore[plot]" in err


def test_describing_imports_nothing_heavy(shell):
    program = (
        "import sys; from tgstore.cli.inspect import main; assert main(['calls.tgs']) == 0;"
        "print(sorted({'numba', 'llvmlite', 'pyarrow', 'pandas', 'zstandard'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", program]).endswith(b"\n[]\n")
