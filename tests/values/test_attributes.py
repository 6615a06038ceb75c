from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyarrow as pa
import pytest
import zstandard
from container_files import read_sections, write_container

from tgstore.builder import attributes as building
from tgstore.builder.attributes import AttributeWriter
from tgstore.builder.chunks import Schema
from tgstore.container.reader import Container
from tgstore.container.writer import ContainerWriter
from tgstore.errors import CorruptError, FormatError, InputError, VersionError
from tgstore.external.scratch import Scratch
from tgstore.succinct import packed
from tgstore.values.attributes import Attributes
from tgstore.values.attributes.blocks import BLOCK_TEXT
from tgstore.values.attributes.types import NUMBERS


def build(path, columns, rows=None, step=10**9, memory=1 << 26, direct=False):
    count = len(rows if rows is not None else next(iter(columns.values())))
    types = {name: column.type for name, column in columns.items()}
    schema = Schema(attributes=types, row_numbers=rows is not None)
    with Scratch(memory, path.parent) as scratch, ContainerWriter(path, 70, 4000) as writer:
        attributes = AttributeWriter(schema, scratch, direct)
        for at in [count, *range(0, count, step)]:
            part = slice(at, at + step)
            attributes.add(
                None if rows is None else rows[part], [c[part] for c in columns.values()]
            )
        writer.commit({"attributes": attributes.finish(writer)})
    container = Container(path)
    return Attributes(container, container.properties["attributes"], count)


def every_type(count, seed=0):
    """Name -> (values, valid), with arbitrary bits under the nulls."""
    random = np.random.default_rng(seed)
    columns = {n: np.frombuffer(random.bytes(count * np.dtype(n).itemsize), n) for n in NUMBERS}
    columns["bool"] = random.random(count) < 0.3
    words = np.array(["", "a\0", "naïve", "🙂" * 90, "=1+1"], object)
    columns["text"] = random.choice(words, count)
    early = np.arange(count) < 4200
    return {name: (data, early | (random.random(count) < 0.8)) for name, data in columns.items()}


def to_arrow(columns):
    return {
        name: pa.array(data, pa.string() if name == "text" else None, mask=~valid)
        for name, (data, valid) in columns.items()
    }


@pytest.mark.parametrize("count", [0, 1, 4096, 9001])
@pytest.mark.parametrize("direct", [False, True])
def test_every_type_comes_back_bit_for_bit(tmp_path, count, direct):
    columns = every_type(count)
    rows = np.random.default_rng(1).permutation(count)
    attributes = build(tmp_path / "a.tgs", to_arrow(columns), rows, direct=direct)
    attributes.verify()
    assert attributes.types == {name: name for name in columns} | {"row": "int64"}
    assert attributes.row_numbers
    for positions in (np.arange(count), rows, rows[:50].repeat(2).reshape(-1, 2), rows[:0]):
        assert np.array_equal(attributes.take("row", positions).data, rows[positions])
        for name, (data, valid) in columns.items():
            found = attributes.take(name, positions)
            expected = data[positions]
            expected[~valid[positions]] = None if name == "text" else 0
            assert (found.data.dtype, found.data.shape) == (data.dtype, positions.shape)
            if name == "text":
                assert found.data.tolist() == expected.tolist()
            else:
                assert found.data.tobytes() == expected.tobytes()
            if valid.all():
                assert found.valid is None
            else:
                assert np.array_equal(found.valid, valid[positions])


def test_pieces_and_budget_do_not_change_the_bytes(tmp_path):
    columns = to_arrow(every_type(9001))
    files = set()
    for step, memory in [(9001, 1 << 26), (4096, 1 << 26), (37, 1 << 12), (4097, 1 << 16)]:
        build(tmp_path / "a.tgs", columns, np.arange(9001), step, memory)
        files.add((tmp_path / "a.tgs").read_bytes())
    assert len(files) == 1


def test_text_hidden_under_a_null_is_dropped(tmp_path):
    _, offsets, text = pa.array(["a", "secret", "c"]).buffers()
    masked = pa.Array.from_buffers(pa.string(), 3, [pa.py_buffer(b"\x05"), offsets, text])
    build(tmp_path / "a.tgs", {"note": masked})
    build(tmp_path / "b.tgs", {"note": pa.array(["a", None, "c"], pa.large_string())})
    assert read_sections(tmp_path / "a.tgs") == read_sections(tmp_path / "b.tgs")


@pytest.mark.parametrize("step", [1, 100])
def test_long_texts_end_their_blocks(tmp_path, step):
    texts = ["x" * (BLOCK_TEXT // 2)] * 3 + ["y" * 3 * BLOCK_TEXT, None, ""]
    attributes = build(tmp_path / "a.tgs", {"body": pa.array(texts)}, step=step)
    assert attributes.take("body", np.arange(6)).data.tolist() == texts
    index = np.frombuffer(read_sections(tmp_path / "a.tgs")["attribute.0.index"], np.int64)
    assert index[:4].tolist() == [0, 2, 4, 6]


def test_unusable_columns_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(building, "LONGEST_TEXT", 10)
    for columns, rows, message in [
        ({"body": pa.array(["x" * 11])}, None, "'body' has a text of 11 bytes"),
        ({"tags": pa.array([[1]])}, None, "'tags' has the type"),
        ({"row": pa.array([1])}, np.arange(1), "rename"),
        ({}, np.array([-1]), "row numbers"),
    ]:
        with pytest.raises(InputError, match=message):
            build(tmp_path / "a.tgs", columns, rows)


def test_a_users_column_may_be_called_row(tmp_path):
    attributes = build(tmp_path / "a.tgs", {"row": pa.array(["front"]), "none": pa.nulls(1)})
    assert not attributes.row_numbers
    assert [attributes.take(n, np.arange(1)).data[0] for n in attributes.names] == ["front", None]
    with pytest.raises(KeyError, match="'row', 'none'"):
        attributes.take("seat", np.arange(1))
    for position in (-1, 1):
        with pytest.raises(CorruptError):
            attributes.take("row", np.array([position]))


def test_threads_share_a_reader(tmp_path):
    values = np.random.default_rng(3).integers(0, 1000, 50_000)
    attributes = build(tmp_path / "a.tgs", {"n": pa.array(values)})
    with ThreadPoolExecutor(4) as pool:
        found = pool.map(lambda k: attributes.take("n", np.arange(k, 50_000, 40)).data, range(40))
    assert np.array_equal(np.stack(list(found)).T.ravel(), values)


@pytest.mark.parametrize("width", range(packed.WIDEST + 1))
def test_packing_agrees_with_a_big_integer(width):
    for count in (0, 1, 63, 64, 130):
        values = np.random.default_rng(count).integers(0, 1 << width, count)
        whole = sum(int(value) << index * width for index, value in enumerate(values))
        data = packed.pack(values, width).tobytes()
        assert data == whole.to_bytes(packed.packed_size(count, width), "little")
        view = np.frombuffer(data + b"\xff" * 8, np.uint8)[:-8]
        assert np.array_equal(packed.gather(view, width, np.arange(count)), values)


def test_damage_gives_an_answer_or_corrupt_error(tmp_path):
    columns = {
        "n": pa.array([n % 11 or None for n in range(4200)], pa.int16()),
        "t": pa.array([f"é{n % 5}" if n % 7 else None for n in range(4200)]),
    }
    build(tmp_path / "a.tgs", columns)
    sections = read_sections(tmp_path / "a.tgs")
    described = Container(tmp_path / "a.tgs").properties["attributes"]
    random = np.random.default_rng(4)
    refused = 0
    for case in range(400):
        name = list(sections)[case % 4]
        data = bytearray(sections[name])
        data[random.integers(len(data))] ^= random.choice([1, 0x80, 0xFF])
        container = write_container(tmp_path / "b.tgs", sections | {name: data})
        attributes = Attributes(container, described, 4200)
        try:
            for column in columns:
                assert len(attributes.take(column, np.arange(4199, 0, -100)).data) == 42
            attributes.verify()
        except CorruptError:
            refused += 1
        else:
            assert not name.endswith("index")
    assert refused > 300


@pytest.mark.parametrize(
    "frame",
    [
        zstandard.compress(b""),
        zstandard.compress(b"\x01"),
        zstandard.compress(b"\x04\x01\0\0\0a"),
        zstandard.compress(b"\x00\x02\0\0\0a"),
        zstandard.compress(b"\x00\x01\0\0\0\xff"),
        zstandard.compress(b"\x00\x01\0\0\0a") + b"more",
        zstandard.ZstdCompressor(write_content_size=False).compress(b"\x00\x01\0\0\0a"),
        b"\x28\xb5\x2f\xfd\xe0" + (1 << 50).to_bytes(8, "little") + b"\x01\0\0",
        b"\x50\x2a\x4d\x18\x01\0\0\0x",
    ],
    ids=["empty", "short", "flag", "length", "utf8", "extra", "unsized", "petabyte", "skippable"],
)
def test_malformed_frames_are_refused(tmp_path, frame):
    index = np.array([0, 1, 0, len(frame)]).tobytes()
    container = write_container(tmp_path / "a", {"attribute.0": frame, "attribute.0.index": index})
    described = [{"name": "t", "type": "text", "encoding": "zstd", "nulls": 0}]
    with pytest.raises(CorruptError, match=r"attribute\.0"):
        Attributes(container, described, 1).take("t", np.arange(1))


def test_malformed_descriptions_are_refused(tmp_path):
    build(tmp_path / "a.tgs", {"n": pa.array([1, 2])}, np.arange(2))
    container = Container(tmp_path / "a.tgs")
    number, row = container.properties["attributes"]
    cases = [None, {}, [1], [number, number], [row, number], [number, row | {"name": "n"}]]
    for junk in (None, -1, 2**70, [], 1.5, True):
        cases += [[number | {field: junk}, row] for field in number]
        cases += [[number, row | {field: junk}] for field in row]
    for described in cases:
        with pytest.raises(FormatError):
            Attributes(container, described, 2)
    with pytest.raises(VersionError):
        Attributes(container, [number | {"type": "decimal"}], 2)
    assert Attributes(container, [number | {"later": 1}], 2).names == ("n",)
