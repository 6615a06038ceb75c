"""Vertex tables in datasets, against a model."""

import hashlib
import json
import os
import shutil
from dataclasses import replace

import dask
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from vertex_model import LABELS, NUMBERS, Model, batches, check

import tgstore
from tgstore.datasets.manifest import read_manifest
from tools.make_golden import FOLDER

GOLDEN = FOLDER.parent / "datasets" / "vertex-parts"
pytestmark = pytest.mark.filterwarnings("ignore:the vertex table and the contacts share no id")


@settings(max_examples=20)
@given(st.data(), st.booleans(), st.booleans())
def test_appends_deletions_and_compactions(tmp_path_factory, data, labels, compact):
    folder = tmp_path_factory.mktemp("case")
    path, given = folder / "d", data.draw(st.lists(batches(labels), min_size=1, max_size=4))
    for count, batch in enumerate(given, 1):
        options = {"attributes": ["w"], "vertex_table": batch.table(labels), "compact": compact}
        report, model = (
            tgstore.append(batch.data(labels), path, **options),
            Model.of(*given[:count]),
        )
        with_contacts = set(model.keeping(bool).vertices())
        assert report.rows_without_contact == len({v for v, _ in batch.rows} - with_contacts)
        own = {v for c in batch.contacts for v in c[:2]}
        assert compact or report.vertices_without_row == len(own - model.lone)
    check(g := tgstore.open(path, verify=True), model, labels)
    check(g.where({"w": 1}), model.keeping(lambda c: c[4]), labels)
    erased = data.draw(st.sampled_from(LABELS if labels else NUMBERS))
    tgstore.delete(path, ended_before=3)
    tgstore.delete(path, touching=erased)
    model = model.keeping(lambda c: c[3] >= 3 and erased not in c[:2], model.lone - {erased})
    check(g := tgstore.open(path, verify=True), model, labels)
    if data.draw(st.booleans()):
        tgstore.compact(path)
        assert len(read_manifest(str(path)).vertex_parts) == 1
    elif data.draw(st.booleans()):
        tgstore.merge([path], path := folder / "merged.tgs")
    else:
        g.extract(path := folder / "extract.tgs")
    check(tgstore.open(path, verify=True), model, labels)


def test_an_erased_vertex_leaves_no_byte(tmp_path):
    path = tmp_path / "d"
    for name in ("Secret Name", "Hidden Name"):
        table = {"id": ["wanted", "zygote"], "name": ["Kept", name]}
        tgstore.append((["wanted"] * 2, ["wanted", "zygote"], [1, 2]), path, vertex_table=table)
    tgstore.delete(path, touching="zygote")
    tgstore.compact(path)
    everything = b"".join(file.read_bytes() for file in path.iterdir())
    assert b"Kept" in everything and b"Name" not in everything and b"zygote" not in everything
    assert len(list(path.glob("*.tgs"))) == 2


def test_titles_are_remembered_and_stay_text(tmp_path):
    path, day = tmp_path / "d", tmp_path / "day.csv"
    day.write_text("u,a,v,b,t\n1,One,2,Two,5\n")
    tgstore.append(day, path, vertex_attributes={"title": ("a", "b")})
    day.write_text("u,a,v,b,t\n2,1984,3,2001,6\n")
    tgstore.append(day, path)
    report = tgstore.append([], path, vertex_table={"id": [9], "title": ["Nine"]})
    assert (report.rows_without_contact, report.num_parts) == (1, 2)
    g = tgstore.open(path, verify=True)
    assert g.vertex_attribute("title").tolist() == ["One", "1984", "2001", "Nine"]
    assert g.journey(2, 3).start.tolist() == [6] and g.journey(9, 3) is None
    assert (path / "tgstore.manifest").read_bytes().startswith(b"tgstore dataset 2 ")
    with pytest.raises(tgstore.InputError, match="are strings"):
        tgstore.append([], path, vertex_table={"id": ["nine"]})
    with pytest.raises(tgstore.InputError, match="give vertex_table="):
        tgstore.append(day, path, vertex_id="u")


def test_rows_may_come_before_any_contact(tmp_path):
    tgstore.append([], path := tmp_path / "d", vertex_table={"id": [1, 10, 2], "x": [1, 2, 3]})
    tgstore.append((["a"], ["10"], [5]), path)
    g = tgstore.open(path, verify=True)
    assert g.vertex_table().to_pydict() == {"vertex": ["1", "10", "2", "a"], "x": [1, 2, 3, None]}
    os.remove(path / read_manifest(str(path)).vertex_parts[0].name)
    with pytest.raises(tgstore.CorruptError, match="is missing"):
        tgstore.append([], path, vertex_table={"id": ["b"]})


@pytest.mark.parametrize(
    "options",
    [
        {"vertex_attributes": {"title": ("a", "b")}},
        {"vertex_table": {"id": [3, 1, 8], "age": [30, 10, 80]}},
        {"vertex_table": {"id": ["1", "x"]}},
    ],
)
def test_a_cluster_builds_what_one_build_does(tmp_path, options):
    files = [tmp_path / f"{number}.csv" for number in range(3)]
    rows = ["1,One,2,Two,5\n1,Uno,2,Two,6\n", "2,1984,3,2001,7\n", "3,2001,4,Four,8\n"]
    rows[0] += "".join(f"{i},Page {i},{i + 1},Page {i + 1},9\n" for i in range(10, 300))
    for file, text in zip(files, rows, strict=True):
        file.write_text("u,a,v,b,t\n" + text)
    with dask.config.set(scheduler="synchronous"):
        report = tgstore.build_dataset(files, tmp_path / "d", 2, memory="128KB", **options)
    one = tgstore.build(files, tmp_path / "g.tgs", **options)
    tables = [tgstore.open(each.path, verify=True).vertex_table() for each in (report, one)]
    assert tables[0] == tables[1]
    for name in (
        "vertex_attributes",
        "vertices_without_row",
        "rows_without_contact",
        "disputed_vertices",
    ):
        assert getattr(report, name) == getattr(one, name)


def test_the_golden_dataset(tmp_path):
    sums = dict(line.split()[::-1] for line in (GOLDEN / "SHA256SUMS").read_text().splitlines())
    assert len(sums) == 5
    assert sums == {name: hashlib.sha256((GOLDEN / name).read_bytes()).hexdigest() for name in sums}
    path = shutil.copytree(GOLDEN / "people", tmp_path / "people")
    for _ in range(2):
        found = tgstore.open(path, verify=True).vertex_table().to_pydict()
        assert found == json.loads((GOLDEN / "people.json").read_text())
        tgstore.compact(path)
    manifest = read_manifest(str(path))
    wrong = replace(manifest, vertex_parts=(replace(manifest.vertex_parts[0], rows=9),))
    (path / "tgstore.manifest").write_bytes(wrong.to_bytes())
    with pytest.raises(tgstore.CorruptError, match="in its vertex table"):
        tgstore.open(path).vertices()
