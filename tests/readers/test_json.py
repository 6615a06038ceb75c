"""JSON that is no rows, whose keys vary, or that is very long or deep."""

import json

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from read_back import read_text, refusal

ROW = {"source": 1, "target": 2, "time": 3}
LINE = json.dumps(ROW) + "\n"
CONTACT = (1, 2, 3, 3)
LIMIT = 4 << 20


def lines(rows):
    return "".join(json.dumps(row) + "\n" for row in rows)


def with_member(text):
    return f'{{"x": {text}, {LINE[1:]}'


@pytest.mark.parametrize("orient", ["index", "columns", "split", "table"])
@pytest.mark.parametrize("index", [[0], [5, 7], ["a", "b", "c"], range(4000)], ids=len)
def test_the_other_forms_of_pandas_are_documents(orient, index):
    text = pd.DataFrame(ROW, index=index).to_json(orient=orient)
    assert "one JSON document, not rows" in str(refusal(text))


@pytest.mark.parametrize(
    "document",
    [
        {"count": 1, "results": [ROW]},
        {"count": 0, "page": 1, "pages": 1, "results": []},
        {"count": 1, "next": None, "page": 1, "status": "ok", "results": [[1, 2, 3]]},
        {"source": "api", "target": "all", "date": "2024-01-31", "results": [ROW]},
        {"status": 200, "took": 4, "page": 1, "data": {"graph": {"edges": [ROW]}}},
        {"status": 200, "took": 4, "page": 1, "data": {"e1": ROW}},
        {"source": [1], "target": [2], "time": [3]},
        [{"count": 1, "results": [ROW]}],
    ],
    ids=range(8),
)
def test_an_object_around_the_rows_is_a_document(document):
    for indent in (None, 2):
        assert "one JSON document, not rows" in str(refusal(json.dumps(document, indent=indent)))


def test_pages_of_rows_are_not_rows_and_a_lone_row_is_one():
    assert "not rows" in str(refusal(lines([{"count": 1, "page": 1, "results": [ROW]}] * 2)))
    nested = {"from": {"id": 1}, "to": {"id": 2}, "t": 3, "tags": [{"a": 1}]}
    assert read_text(lines([nested])).contacts == [CONTACT]
    chosen = {"source": "e.a", "target": "e.b", "start": "e.c"}
    assert read_text('{"e": {"a": 1, "b": 2, "c": 3}}', **chosen).contacts == [CONTACT]


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.randoms(use_true_random=True), st.lists(st.floats(0, 1), min_size=3, max_size=3))
def test_keys_may_be_rare_in_some_batches_and_usual_in_others(random, shares):
    rows, expected = [], []
    for number in range(600):
        a, b, c = (number if random.random() < share**3 else None for share in shares)
        if number == 300:
            a = b = c = number
        row = ROW | {f"k{number % 70}": 0} | ({} if a is None else {"a": a})
        if b is not None:
            row |= {"x": {"b": f"b{b}", f"k{number}": {"z": 1}}} if number % 3 else {"x.b": f"b{b}"}
        rows.append(row | ({} if c is None else {"y": {"z": {"c": c % 2 == 0}}}))
        expected.append((*CONTACT, a, b if b is None else f"b{b}", c if c is None else c % 2 == 0))
    read = read_text(lines(rows), attributes=["a", "x.b", "y.z.c"], memory=64_000)
    assert read.contacts == expected


def test_an_object_may_have_other_keys_in_every_row():
    rows = [ROW | {"x": {f"k{number}": 1}} for number in range(10_500)]
    read = read_text(lines([*rows, ROW | {"end": 4}]))
    assert len(read.contacts) == 10_501 and read.contacts[-1] == (1, 2, 3, 4)
    assert "rare keys from 'x.k10000' on" in read.notes
    assert "10,000 keys" in str(refusal(lines(ROW | row["x"] for row in rows)))


def test_an_object_in_a_late_row_is_not_taken_for_a_null():
    text = lines([ROW | {"end": 4}] * 900 + [ROW | {"end": {"at": 4}}] * 900)
    assert "lists or objects" in str(refusal(text, end="end", memory=64_000))


def test_half_of_a_surrogate_pair_matters_only_where_it_is_read():
    for others in (0, 50):
        text = lines([ROW | {"a": "\ud83d", "b": "b"}] + [ROW] * others)
        assert read_text(text, attributes=["b"]).contacts[0] == (*CONTACT, "b")
        assert "surrogate" in str(refusal(text, attributes=["a"]))


@pytest.mark.parametrize("size", [LIMIT + 1, 3 * LIMIT])
@pytest.mark.parametrize("form", ["{0}", "{0}{1}", "{1}{0}{1}", "[{1},{0}]"])
def test_a_long_row_is_refused_as_one(form, size):
    for member in (f'"{"a" * size}"', f'"{"é" * (size // 2)}"'):
        error = refusal(form.format(with_member(member), LINE))
        assert "row is longer than the limit of 4 MiB" in str(error)
        assert error.line == 1 + (not form.startswith("{0}"))


def test_a_long_list_is_in_a_row_or_in_a_document():
    many = json.dumps([ROW | {"text": "a, [b], " * 100}] * (LIMIT // 700))
    assert "not rows" in str(refusal(f'{{"count": 1, "results": {many}}}'))
    assert "limit" in str(refusal(with_member(many) + LINE))
    assert "limit" in str(
        refusal(f'{LINE[:-2]}, "x": {json.dumps(["a" * 999] * (LIMIT // 900))}}}')
    )
    assert read_text(with_member(f'"{"a" * (LIMIT - 100)}"')).contacts == [CONTACT]


@pytest.mark.parametrize("depth", [990, 50_000])
@pytest.mark.parametrize("pair", [("[", "]"), ('{"a]":', "}"), ("[\n", "]")])
def test_values_may_nest_to_any_depth(pair, depth):
    row = with_member(pair[0] * depth + '"}"' + pair[1] * depth)
    for text in (row + LINE, LINE + row, f"[{row}, {LINE}]"):
        assert read_text(text, memory=64_000).contacts == [CONTACT] * 2


def test_a_deep_line_that_never_ends_is_one_invalid_row():
    read = read_text(LINE + with_member("[" * 5000) + LINE, on_invalid="skip")
    assert (read.contacts, read.skipped) == ([CONTACT] * 2, {"line that is no JSON": 1})
    assert "damaged" in str(refusal(f"[{LINE}, {with_member('[' * 5000)}]"))


def test_an_integer_may_have_any_length():
    assert read_text(LINE + with_member("7" * 5000)).contacts == [CONTACT] * 2


def test_a_few_rows_may_each_map_many_ids():
    rows = [{"x": {f"k{row}_{at}": 1 for at in range(4000)}} | ROW for row in range(3)]
    assert read_text(lines(rows)).contacts == [CONTACT] * 3
