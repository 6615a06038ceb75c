import pytest
from typed_stores import build_typed

import tgstore


@pytest.mark.parametrize(
    ("options", "sources"),
    [
        ("--where big=4611686018427387905", "1"),
        ("--where big=4611686018427387904", ""),
        ("--where big=4611686018427387905.0 --where big=-1", "13"),
        ("--where big=nan --where big=inf", ""),
        ("--where big=", "2"),
        ("--where huge=18446744073709551615", "1"),
        ("--where weight=inf --where weight=2", "34"),
        ("--where narrow=0.1", "1"),
        ("--where flag=TRUE", "14"),
        ("--where flag=true --where note=007", "1"),
        ("--where note=7", ""),
        ("--where note=", "2"),
        ("--where 'odd, name=3'", "3"),
    ],
)
def test_values_are_read_by_their_attribute_s_type(shell, options, sources):
    build_typed("attributes", "a.tgs")
    done = shell(f"tgstore query a.tgs snapshot {options}")
    assert [line[0] for line in done.out.splitlines()] == list(sources)
    assert ("no contact matches" in done.err) == (not sources)


def test_query_export_and_extract(shell):
    video = "--where channel=video"
    assert shell(f"tgstore query calls.tgs {video} count").out == "4\n"
    assert shell(f"tgstore query calls.tgs {video} count --where channel=phone").out == "12\n"
    assert "that match --where" in shell(f"tgstore query calls.tgs out-neighbors bo {video}").err
    assert shell(f"tgstore extract calls.tgs -o video.tgs {video}").status == 0
    assert tgstore.open("video.tgs").contacts()["channel"].tolist() == ["video"] * 4
    assert shell(f"tgstore export calls.tgs {video}").out == shell("tgstore export video.tgs").out


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("note", "takes NAME=VALUE"),
        ("nope=1", "no attribute 'nope'"),
        ("big=x", "'big' holds numbers"),
        ("flag=maybe", "'flag' holds true and false"),
    ],
)
def test_a_bad_where(shell, text, words):
    build_typed("attributes", "a.tgs")
    done = shell(f"tgstore query a.tgs count --where {text}")
    assert done.status == 2 and words in done.err
