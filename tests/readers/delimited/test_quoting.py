"""Text that tabs or spaces delimit may quote its fields, or hold quotes as ordinary characters."""

import csv
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from read_back import read_text, refusal


def sources(text, **options):
    read = read_text(text, memory=64_000, **options)
    return [contact[0] for contact in read.contacts], read.notes


@pytest.mark.parametrize("sign", ['"Live"_at_X', '12"_single', '"Weird'])
@pytest.mark.parametrize("header", ["", "u\tv\tt\n"])
@pytest.mark.parametrize("gap", ["\t", " "])
@pytest.mark.parametrize("between", [0, 400])
def test_a_stray_quote_anywhere_shows_that_the_file_does_not_quote(sign, header, gap, between):
    titles = ['"Heroes"', *["Heroes"] * (1 + between), sign, '"Last"']
    text = header + "".join(f"{title}\tX\t2\n" for title in titles)
    found, notes = sources(text.replace("\t", gap))
    assert found == titles and "ordinary characters" in notes


def test_where_nothing_shows_it_a_note_names_the_option():
    text = '"Heroes"\tX\t1\n# a 12" comment\nHeroes\tX\t2\n'
    found, notes = sources(text)
    assert found == ["Heroes", "Heroes"] and "quotes=False (--no-quotes)" in notes
    assert sources(text, quotes=False)[0] == ['"Heroes"', "Heroes"]
    assert sources(text + '12"\tX\t3\n', quotes=True)[0] == ["Heroes", "Heroes", '12"']


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('"u"\t"v"\t"t"\n"a"\t"b"\t1\n12"\t"b"\t1\n', ["a", '12"']),
        ('"a"\tb\t1\n"say ""hi"""\tb\t1\n', ["a", 'say "hi"']),
        ('"a"\tb\t1\n"x\ty"\tb\t1\n', ["a", "x\ty"]),
        ('"a" b 1\n"x y" b 1\n', ["a", "x y"]),
        ('"a"\t"b"\t2\n' * 30, ["a"] * 30),
    ],
)
def test_a_file_may_show_that_it_quotes(text, expected):
    assert sources(text) == (expected, "")


def test_commas_take_the_option_too():
    text = 'u,v,t\n"Live"_at_X,b,1\n"a",b,2\n'
    assert "--no-quotes" in str(refusal(text))
    assert sources(text, quotes=False)[0] == ['"Live"_at_X', '"a"']


@settings(max_examples=60)
@given(st.lists(st.from_regex(r'[a"]{1,3}([\t\n]a)?', fullmatch=True), min_size=1, max_size=6))
def test_what_a_quoting_writer_writes_is_read_back(labels):
    file = io.StringIO()
    csv.writer(file, delimiter="\t").writerows([("u", "v", "t"), *((u, "b", 1) for u in labels)])
    assert sources(file.getvalue())[0] == labels
