"""Vertex tables through build, views, extract and merge, against a model."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from vertex_model import LABELS, NUMBERS, Model, batches, check

import tgstore
from tgstore.container.reader import Container
from tools import reference_reader
from tools.damage import put_together, take_apart
from tools.make_golden import FOLDER

pytestmark = pytest.mark.filterwarnings("ignore:the vertex table and the contacts share no id")
LAYOUTS = st.sampled_from(["default", "speed"])


def build(batch, labels, path, **options):
    table = batch.table(labels)
    return tgstore.build(batch.data(labels), path, attributes=["w"], vertex_table=table, **options)


@settings(max_examples=40)
@given(st.data(), st.booleans(), LAYOUTS)
def test_a_store_its_views_and_its_extracts(tmp_path, data, labels, optimize):
    batch, path, out = data.draw(batches(labels)), tmp_path / "g.tgs", tmp_path / "out.tgs"
    report, model = build(batch, labels, path, optimize=optimize), Model.of(batch)
    with_contacts = set(model.keeping(bool).vertices())
    assert report.vertices_without_row == len(with_contacts - model.lone)
    assert report.rows_without_contact == len(model.lone - with_contacts)
    differing = {v for v, row in batch.rows if repr(row) != repr(model.rows[v])}
    assert report.disputed_vertices == len(differing)
    assert [
        row[0] for row in reference_reader.read(path.read_bytes())["vertices"]
    ] == model.vertices()
    check(g := tgstore.open(path, verify=True), model, labels)
    check(view := g.where({"w": 1}), model.keeping(lambda c: c[4]), labels)
    chosen = set(data.draw(st.lists(st.sampled_from(LABELS if labels else NUMBERS))))
    chosen_model = model.keeping(lambda c: {*c[:2]} <= chosen, chosen & set(model.vertices()))
    graph, options, expected = data.draw(
        st.sampled_from(
            [
                (g, {}, model),
                (view, {}, model.keeping(lambda c: c[4])),
                (g, {"during": (2, 4)}, model.keeping(lambda c: c[2] < 4 and c[3] > 2)),
                (g, {"vertices": chosen}, chosen_model),
            ]
        )
    )
    graph.extract(out, **options)
    check(tgstore.open(out, verify=True), expected, labels)


@settings(max_examples=25)
@given(st.data(), st.booleans())
def test_in_a_merge_a_later_row_replaces_an_earlier_one(tmp_path, data, labels):
    first, second, last = (data.draw(batches(labels)) for _ in range(3))
    paths = [tmp_path / f"{number}.tgs" for number in range(3)]
    build(first, labels, paths[0])
    build(second, labels, paths[1])
    tgstore.build(last.data(labels), paths[2])
    tgstore.merge(paths, paths[0], vertex_table=last.table(labels))
    check(tgstore.open(paths[0], verify=True), Model.of(first, second, last), labels)


@pytest.mark.parametrize("labels", [False, True])
def test_many_rows_give_the_same_store_in_any_memory(tmp_path, labels):
    rng = np.random.default_rng(0)
    source, target = rng.integers(0, 9000, (2, 12_000))
    source.sort()
    renamed = rng.random((2, 12_000)) < 0.05
    data = {"u": source * 7, "v": target * 7, "t": np.arange(12_000)}
    data |= {side: [f"v{key}" for key in data[side]] for side in "uv" if labels}
    for side, ids, marks in zip("ab", (source, target), renamed, strict=True):
        data[side] = [
            f"Page {key * 31 % 9001}{'!' * mark}"
            for key, mark in zip(ids, marks.tolist(), strict=True)
        ]
    seen = {}
    for u, v, _, a, b in zip(*data.values(), strict=True):
        seen.setdefault(u, []).append(a)
        seen.setdefault(v, []).append(b)
    for memory in ("200KB", "1GB"):
        options = {"vertex_attributes": {"title": ("a", "b")}, "memory": memory}
        report = tgstore.build(data, tmp_path / f"{memory}.tgs", **options)
        assert report.disputed_vertices == sum(len(set(titles)) > 1 for titles in seen.values())
    assert (tmp_path / "200KB.tgs").read_bytes() == (tmp_path / "1GB.tgs").read_bytes()
    g, latest = (
        tgstore.open(tmp_path / "1GB.tgs", verify=True),
        {v: seen[v][-1] for v in sorted(seen)},
    )
    assert g.vertex_attribute("title").tolist() == list(latest.values()) and not g.attributes
    for count in (1, 3, 8, 500):  # by their order, and by each kind of scan
        wanted = {*list(latest.values())[::11][:count], "Page", "Zoo"}
        assert g.vertices(where={"title": wanted}).tolist() == [
            v for v in latest if latest[v] in wanted
        ]
    found = g.vertices(where=pc.ends_with(pc.field("title"), "!")).tolist()
    assert found == [v for v in latest if latest[v].endswith("!")]


def test_only_a_store_with_a_table_asks_for_the_feature(tmp_path):
    tgstore.build(([1], [2], [3]), plain := tmp_path / "plain.tgs")
    tgstore.merge([plain], listed := tmp_path / "listed.tgs", vertex_table={"id": [2, 9]})
    assert (Container(plain).features, Container(listed).features) == (0, 1)
    g = tgstore.open(plain)
    assert g.vertex_attributes == () and g.vertex_table().to_pydict() == {"vertex": [1, 2]}
    assert (2 in g, 9 in g, "2" in g, None in g, 2**70 in g) == (True, False, False, False, False)
    assert g.vertex_index(2) == 1 and 9 in tgstore.open(listed)


def test_a_vertex_without_contacts_is_asked_as_any_other(tmp_path):
    data = (["b", "c"], ["c", "d"], [1, 2])
    tgstore.build(data, tmp_path / "plain.tgs")
    plain = tgstore.open(tmp_path / "plain.tgs")
    for optimize in ("default", "speed"):
        tgstore.build(
            data, tmp_path / "g.tgs", vertex_table={"id": ["a", "c", "cc", "z"]}, optimize=optimize
        )
        g = tgstore.open(tmp_path / "g.tgs")
        for v in ("a", "b", "cc", "z"):
            for ask in (
                lambda h, v=v: h.earliest_arrival(v),
                lambda h, v=v: h.latest_departure([v, "d"]),
                lambda h, v=v: h.journey(v, "d"),
                lambda h, v=v: h.sample_hops([v], 9, [2, 2]),
                lambda h, v=v: (h.contacts(v), h.contacts(None, v), h.has_edge(v, "c")),
            ):
                assert repr(ask(g)) == repr(ask(plain))


def test_types_widen_in_a_merge_or_are_refused(tmp_path):
    path = tmp_path / "g.tgs"
    table = {
        "id": [1],
        "n": np.array([3], np.int8),
        "at": np.array(["2024-01-01"], "M8[D]"),
        "code": ["x"],
    }
    tgstore.build(([1], [2], [3]), path, vertex_table=table)
    (tmp_path / "more.csv").write_text("id,n,code\n2,0.5,7\n")
    report = tgstore.merge([path], path, vertex_table=tmp_path / "more.csv")
    assert "so it has no 'at'" in str(report)
    tgstore.merge([path], path, vertex_table={"id": [4], "at": np.array([5], "M8[s]")})
    g = tgstore.open(path)
    assert g.vertex_attribute("n").tolist() == [3.0, 0.5, None]
    assert g.vertex_attribute("code").tolist() == ["x", "7", None]
    assert g.vertex_attribute("at").astype(str).tolist() == [
        "2024-01-01T00:00:00",
        "NaT",
        "1970-01-01T00:00:05",
    ]
    with pytest.raises(tgstore.InputError, match=r"'n', which is float64 in .* and text in"):
        tgstore.merge([path], path, vertex_table={"id": [1], "n": ["many"]})
    with pytest.raises(tgstore.InputError, match=r"are strings, such as 'one'.*vertex_id="):
        tgstore.merge([path], path, vertex_table={"id": ["one"]})


def test_nan_is_a_value_and_a_long_text_is_read_whole(tmp_path):
    long = "é" * 600_000
    table = pa.table(
        {"id": [1, 1, 2, 3], "x": [np.nan, np.nan, 1.0, None], "t": [long, long, "", None]}
    )
    report = tgstore.build(([1], [2], [3]), tmp_path / "g.tgs", vertex_table=table)
    g = tgstore.open(tmp_path / "g.tgs", verify=True)
    assert not report.disputed_vertices and g.vertices(where={"x": np.nan}).tolist() == [1]
    assert [g.vertex_attribute("t", v) for v in (2, 1, 3, 1)] == ["", long, None, long]
    for wrong in ("1", 1.0, True):
        with pytest.raises(TypeError, match="vertices are integers"):
            g.vertex_attribute("t", wrong)


@pytest.mark.parametrize(
    ("name", "section", "at"),
    [
        ("vertex-table", "vertex.keys", 0),
        ("vertex-table", "vertex.rows", 0),
        ("vertex-table", "vertex.0.valid", 0),
        ("vertex-table-labels", "vertex.0.order", 0),
        ("vertex-table-labels", "vertex.0.texts", 0),
        ("vertex-table-labels", "vertex.0", 3),
    ],
)
def test_verification_finds_a_wrong_section(tmp_path, name, section, at):
    sections, properties = take_apart((FOLDER / f"{name}.tgs").read_bytes())
    sections[section] = bytearray(sections[section])
    sections[section][at] ^= 1
    (tmp_path / "g.tgs").write_bytes(put_together(sections, properties))
    with pytest.raises(tgstore.CorruptError):
        tgstore.open(tmp_path / "g.tgs", verify=True)
