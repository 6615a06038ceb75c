import json

from typed_stores import build_typed


def test_two_hops(shell):
    done = shell("tgstore query calls.tgs sample ada --before 30 -k 2 -k 1 --header")
    assert done.out.splitlines() == [
        "hop\tvertex\tneighbor\ttime",
        "1\tada\tbo\t25",
        "1\tada\tcy\t5",
        "2\tbo\tcy\t10",
    ]


def test_options_reach_the_sample(shell):
    build_typed("seconds", "s.tgs", row_numbers=True)
    options = "--inclusive --direction both --ties row --since 1970-01-01 --json"
    done = shell(f"tgstore query s.tgs sample 2 --before 1970-01-01 -k 5 {options}")
    assert json.loads(done.out) == [
        {"hop": 1, "vertex": 2, "neighbor": 3, "time": "1970-01-01T00:00:00", "row": 1}
    ]


def test_a_fanout_beyond_memory(shell):
    done = shell(f"tgstore query calls.tgs sample ada --before 30 -k 2 -k {10**15}")
    assert done.status == 2 and f"fanouts[1]={10**15}" in done.err
