"""Folders, archives and compression: every row is read, or the build stops."""

import bz2
import gzip
import io
import lzma
import tempfile

import pyarrow as pa
import pyarrow.dataset
import pyarrow.parquet as pq
import pytest
import zstandard
from read_back import read_back, read_text, refusal, tarred, zipped

from tgstore.errors import InputError

ONE, TWO = b"u,v,t\n1,2,3\n", b"u,v,t\n4,5,6\n"
BOTH = [(1, 2, 3, 3), (4, 5, 6, 6)]
COMPRESSORS = [gzip.compress, bz2.compress, lzma.compress, zstandard.compress]


def folder_of(tmp_path, files):
    for name, content in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return tmp_path


@pytest.mark.parametrize("compress", COMPRESSORS)
@pytest.mark.parametrize("padding", [0, 4, 100_000])
def test_streams_end_to_end_are_all_read(compress, padding):
    assert (
        read_text(compress(ONE) + bytes(padding) + compress(TWO) + bytes(padding)).contacts == BOTH
    )


@pytest.mark.parametrize("compress", COMPRESSORS)
def test_a_damaged_later_stream_is_an_error(compress):
    second = compress(TWO)
    for damaged in (b"?" + second[1:], second[:5] + b"\xff\xff" * 4 + second[13:], second[:-5]):
        assert "damaged" in str(refusal(compress(ONE) + damaged))


def test_a_tar_must_end_and_may_be_followed_by_another():
    whole = tarred("w", a=ONE, b=TWO)
    assert read_text(whole).contacts == read_text(whole[:2600]).contacts == BOTH
    assert read_text(tarred("w", a=ONE) + tarred("w", b=TWO)).contacts == BOTH
    for damaged in (whole[:1024], whole[:1100], whole[:2048], whole[:1030] + b"x" + whole[1031:]):
        assert "damaged" in str(refusal(damaged))


def test_zips_end_to_end_are_refused():
    assert "end to end" in str(refusal(zipped(a=ONE) + zipped(b=TWO)))


@pytest.mark.parametrize(
    "name", ["citations_2020.csv", "meta.csv", "licenses.txt", "rel.tsv", "_a.csv"]
)
@pytest.mark.parametrize("pack", [zipped, tarred])
def test_a_contact_list_is_read_whatever_its_name(name, pack):
    others = {
        "README.md": ONE,
        "LICENSE": b"Free",
        "d/meta.csv": b"key,value\nname,g\n",
        "x.npy": b"",
    }
    read = read_text(pack(**{"a.csv": ONE, name: TWO}, **others))
    assert read.contacts == BOTH
    assert f"passed over in the stream: {', '.join(others)}" in read.notes


def test_a_doubtful_member_is_not_passed_over_for_damage_or_if_it_is_all_there_is():
    assert "cut short" in str(refusal(zipped(**{"a.csv": ONE, "b.json": '[{"u": 1, "v": 2'})))
    assert "--source who" in str(
        refusal(zipped(**{"a.json": '{"who": "a", "whom": "b", "at": 3}'}))
    )


def test_headerless_members_need_their_columns():
    archive = tarred(a=b"3 1 2\n", empty=b"", b=b"6 4 5\n")
    assert read_text(archive, columns=["start", "source", "target"]).contacts == BOTH
    assert "--columns" in str(refusal(archive))
    swapped = zipped(a=ONE, b=b"t,u,v\n6,4,5\n")
    assert read_text(swapped).contacts == BOTH
    assert "another header" in str(refusal(swapped, columns=["source", "target", "start"]))


def test_a_folder_is_read_in_the_order_of_its_names(tmp_path):
    files = {"part-10.csv": TWO, "part-2.csv.gz": gzip.compress(ONE), "_SUCCESS": "", ".a.crc": "x"}
    read = read_back(folder_of(tmp_path, {**files, "_temporary/0/a.csv": ONE, "g.tgs": "x"}))
    assert read.contacts == BOTH
    assert all(name in read.notes for name in ("_SUCCESS", ".a.crc", "_temporary/", "g.tgs"))
    with pytest.raises(InputError, match=r"nodes\.csv.*name the files"):
        read_back(folder_of(tmp_path, {"nodes.csv": "id,name\n1,a\n"}))
    with pytest.raises(InputError, match="Delta table"):
        read_back(folder_of(tmp_path, {"_delta_log/0.json": "{}"}))


@pytest.mark.parametrize("format", ["parquet", "csv"])
@pytest.mark.parametrize(
    "by", [["year"], ["year", "month"], ["year", "month", "day"], ["u", "kind"]]
)
def test_hive_partitions_are_columns(format, by, tmp_path):
    columns = {"u": ["a/b", "c"], "v": ["c", "d"], "year": [2023, 2024], "month": [12, 1]}
    data = pa.table({**columns, "day": [31, 2], "kind": [7, None]})
    pyarrow.dataset.write_dataset(
        data, tmp_path, format=format, partitioning=by, partitioning_flavor="hive"
    )
    expected = [
        ("a/b", "c", *["2023-12-31T00:00:00"] * 2, 7),
        ("c", "d", *["2024-01-02T00:00:00"] * 2, None),
    ]
    dataset = pyarrow.dataset.dataset(tmp_path, format=format, partitioning="hive")
    for form in (tmp_path, sorted(tmp_path.rglob("part-*")), dataset):
        assert read_back(form, attributes=["kind"]).contacts == expected


def test_a_file_s_own_columns_come_before_its_folders(tmp_path):
    folder_of(
        tmp_path, {"duration=5/source=web/date=2024-01-01/a.csv": "src,dst,ts\n1,2,1704067200\n"}
    )
    assert read_back(tmp_path / "duration=5").contacts == [(1, 2, 1704067200, 1704067200)]
    folder_of(tmp_path, {"b/dt=2024-01-01/a.csv": "src,dst,time\n1,2,08:00\n"})
    assert read_back(tmp_path / "b").contacts[0][2] == "2024-01-01T08:00:00"


@pytest.mark.parametrize(
    ("name", "options", "start"),
    [
        ("2004-04.csv", {}, "2004-04-01T00:00:00"),
        ("listcontacts_2009_04_28.txt", {}, "2009-04-28T00:00:00"),
        ("g-20240131T0905.tsv.bz2", {}, "2024-01-31T09:05:00"),
        ("2024-01-31_09-05-07.csv", {}, "2024-01-31T09:05:07"),
        ("31.01.2024.csv", {}, "2024-01-31T00:00:00"),
        ("Jan24.csv", {"time_format": "%b%y"}, "2024-01-01T00:00:00"),
        ("1704067200.csv", {"time_unit": "s"}, "2024-01-01T00:00:00"),
        ("snapshot_007.txt", {}, 7),
        ("v2_12.edges", {}, 12),
        ("t0.5.csv", {}, 0.5),
        ("2019/edges.csv", {}, 2019),
    ],
)
def test_the_time_in_a_file_s_name(name, options, start, tmp_path):
    read = read_back(folder_of(tmp_path, {name: "1 2\n"}), time_from="filename", **options)
    assert read.contacts == [(1, 2, start, start)]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("a,b\nb,c\n", {}),
        ("# A snapshot\na\tb\nb\tc\n", {}),
        ("# FromNodeId\tToNodeId\na\tb\nb\tc\n", {}),
        ("from_id\tto_id\tweight\na\tb\t1\nb\tc\t1\n", {}),
        ("source,target,time\na,b,7\nb,c,8\n", {}),
        ("who,whom\na,b\nb,c\n", {"source": "who", "target": "whom"}),
        ("a b 0.5\nb c 1\n", {"columns": ["source", "target", "_"]}),
        ('{"u": "a", "v": "b"}\n{"u": "b", "v": "c"}\n', {}),
    ],
)
def test_a_snapshot_needs_no_time_of_its_own(text, options, tmp_path):
    folder_of(tmp_path, {"1.txt": text, "2.txt": text})
    read = read_back(tmp_path, time_from="filename", lasts=1, **options)
    assert read.contacts == [(*edge, t, t + 1) for t in (1, 2) for edge in ("ab", "bc")]


def test_a_name_with_no_time_or_two_is_refused(tmp_path):
    for name in ("edges.csv", "3_of_7.csv"):
        with pytest.raises(InputError, match="one date or one number"):
            read_back(folder_of(tmp_path, {name: "1 2\n"}) / name, time_from="filename")
    with pytest.raises(InputError, match="is for files"):
        read_back(([1], [2]), time_from="filename")


def test_anything_with_read_is_a_file():
    class Trickle:
        def __init__(self, content):
            self._file = io.BytesIO(content)

        def read(self, size):
            return self._file.read(min(size, 3))

    pq.write_table(pa.table({"u": [1], "v": [2], "t": [3]}), parquet := io.BytesIO())
    with tempfile.SpooledTemporaryFile() as spooled:
        spooled.write(ONE)
        spooled.seek(0)
        buffered = io.BufferedReader(io.BytesIO(parquet.getvalue()))
        for file in (Trickle(ONE), Trickle(zipped(a=ONE)), pa.BufferReader(ONE), spooled, buffered):
            assert read_back(file).contacts == BOTH[:1]
    with pytest.raises(InputError, match="binary mode"):
        read_back(io.StringIO(ONE.decode()))
