"""Logs of added and removed edges, and `coalesce`, against doing the same row by row."""

import io
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from read_back import read_back, read_text, refusal, table

from tgstore.errors import InputError

TIMES = {"int": int, "float": lambda t: t / 4 - 9, "datetime": lambda t: np.datetime64(t, "s")}
CASES = st.integers(0, 2**32), st.integers(1, 1200), st.booleans()


def plain(time):
    return str(time) if isinstance(time, np.datetime64) else time


def replayed(log, directed, parallel):
    """The contacts, each with the row of its addition; and the number of rows that do nothing."""
    contacts, present, idle = [], {}, 0
    for row, (u, v, change, time) in sorted(enumerate(log), key=lambda entry: entry[1][3]):
        edge = (u, v) if directed else (min(u, v), max(u, v))
        opened = present.setdefault(edge, [])
        if change > 0 and (parallel or not opened):
            opened.append((plain(time), row))
        elif change < 0 and opened:
            start, added = opened.pop(0)
            contacts.append((*edge, start, plain(time), added))
        else:
            idle += 1
    contacts += [(*e, start, None, row) for e, opened in present.items() for start, row in opened]
    return sorted(contacts, key=repr), idle


@settings(max_examples=12)
@given(*CASES, st.sampled_from([int, "v{}".format]), st.sampled_from(list(TIMES)))
def test_a_log_agrees_with_replaying_it(seed, count, directed, vertex, kind):
    pick = random.Random(seed).randrange
    log = [
        (vertex(pick(4)), vertex(pick(4)), pick(2) * 2 - 1, TIMES[kind](pick(300)))
        for _ in range(count)
    ]
    u, v, changes, times = zip(*log, strict=True)
    data = {"u": u, "v": v, "t": times, "what": [("Down", "up")[c > 0] for c in changes]}
    options = {"directed": directed, "on_invalid": "skip", "row_numbers": True}
    read = read_back(data, memory=64_000, action="what", **options)
    found = sorted(read.contacts, key=repr), sum(read.skipped.values())
    assert found == replayed(log, directed, parallel=False)


@settings(max_examples=12)
@given(*CASES, st.sampled_from([1, 3]), st.sampled_from([0.4, 0.5, 0.8]))
def test_a_dynamic_konect_log_may_have_parallel_edges(seed, count, directed, vertices, adding):
    rng = random.Random(seed)
    pick = rng.randrange
    log = [
        (pick(vertices), pick(vertices), 1 if rng.random() < adding else -1, pick(300))
        for _ in range(count)
    ]
    text = "% asym dynamic\n" + "".join(f"{u} {v} {c:+} {t}\n" for u, v, c, t in log)
    read = read_text(text, memory=64_000, directed=directed, on_invalid="skip", row_numbers=True)
    found = sorted(read.contacts, key=repr), sum(read.skipped.values())
    assert found == replayed(log, directed, parallel=True)


@pytest.mark.parametrize(
    ("rows", "options"),
    [
        ("u,v,t,action / 1,2,10,add / 1,2,20,remove", {}),
        ("op u v t / + 1 2 10 / - 1 2 20", {}),
        (
            "10 CONN 1 2 up / 20 CONN 1 2 down",
            {"columns": ["start", "_", "source", "target", "action"]},
        ),
        ("1 2 10 1 / 1 2 20 0", {"columns": ["source", "target", "start", "action"]}),
        ("u,v,t,on / 1,2,10,TRUE / 1,2,20,FALSE", {"action": "on"}),
    ],
)
def test_ways_to_write_a_log(rows, options):
    read = read_text(table(rows), **options)
    assert read.contacts == [(1, 2, 10, 20)] and "action" in read.roles


@pytest.mark.parametrize(
    ("last", "options"),
    [
        ("remove", {"attributes": ["action"]}),
        ("remove", {"lasts": 0}),
        ("remove", {"start": "t"}),
        ("click", {}),
        ("click", {"columns": ["source", "target", "start", "action"]}),
    ],
)
def test_a_column_of_other_actions_or_one_that_is_spoken_for_makes_no_log(last, options):
    read = read_text(table(f"u,v,t,action / 1,2,10,add / 1,2,20,{last}"), **options)
    assert [contact[:4] for contact in read.contacts] == [(1, 2, 10, 10), (1, 2, 20, 20)]


def test_a_log_keeps_the_attributes_of_its_additions_and_places_its_faults():
    rows = table("u,v,t,action,w / a,b,1,add,7 / a,b,2,remove,8")
    assert read_text(rows, attributes=["w"]).contacts == [("a", "b", 1, 2, 7)]
    assert refusal(rows + "a,b,3,remove,9\n").line == 4
    assert refusal(rows + "a,b,3,rename,9\n", action="action").line == 4
    with pytest.raises(InputError, match="only some parts"):
        read_back([io.BytesIO(rows.encode()), io.BytesIO(b"u,v,t\na,b,3\n")])


@settings(max_examples=12)
@given(*CASES, st.sampled_from([int, "v{}".format]), st.sampled_from(list(TIMES)))
def test_coalescing_agrees_with_merging_one_by_one(seed, count, directed, vertex, kind):
    pick, time = random.Random(seed).randrange, TIMES[kind]
    rows = []
    for _ in range(count):
        start = pick(900)
        end = np.inf if pick(400) == 0 else start + pick(pick(20) + 1)
        rows.append((vertex(pick(3)), vertex(pick(3)), start, end))
    merged = []
    for u, v, start, end in sorted(r if directed else (*sorted(r[:2]), *r[2:]) for r in rows):
        if merged and merged[-1][:2] == [u, v] and start <= merged[-1][3]:
            merged[-1][3] = max(merged[-1][3], end)
        else:
            merged.append([u, v, start, end])

    def typed(rows, spell):
        return [
            (u, v, spell(time(s)), None if e == np.inf else spell(time(e))) for u, v, s, e in rows
        ]

    read = read_back(typed(rows, lambda t: t), memory=64_000, directed=directed, coalesce=True)
    assert read.contacts == typed(merged, plain)
    assert read.unended == sum(end == np.inf for *_, end in merged)


def test_a_log_can_be_coalesced_but_attributes_cannot():
    text = "% asym dynamic\n" + table("1 2 +1 1 / 1 2 +1 2 / 1 2 -1 3 / 1 2 -1 4")
    assert read_text(text).contacts == [(1, 2, 1, 3), (1, 2, 2, 4)]
    assert read_text(text, coalesce=True).contacts == [(1, 2, 1, 4)]
    assert "--attributes" in str(refusal(text, coalesce=True, attributes=["weight"]))
    assert "--row-numbers" in str(refusal(text, coalesce=True, row_numbers=True))


LAYERS = [["work", "home", "", None], [0, -1, 2**40, None], [0.5, 0.0, None], [True, False, None]]


@settings(max_examples=16)
@given(*CASES, st.sampled_from([int, "v{}".format]), st.sampled_from(LAYERS), st.booleans())
def test_layers_are_read_as_if_each_were_alone(seed, count, directed, vertex, layers, is_log):
    rng = random.Random(seed)
    pick = rng.randrange
    rows = [
        (vertex(pick(3)), vertex(pick(3)), pick(300), rng.choice("+-"), rng.choice(layers))
        for _ in range(count)
    ]
    options = {"action": "op", "on_invalid": "skip"} if is_log else {"lasts": 9}
    options |= {"coalesce": not is_log or bool(seed % 2), "directed": directed}
    options["columns"] = ["source", "target", "start", "op", "kind"]
    expected = [
        (*contact, layer)
        for layer in layers
        if (alone := [row for row in rows if row[4] == layer])
        for contact in read_back(alone, **options).contacts
    ]
    read = read_back(rows, memory=64_000, layer="kind", **options)
    assert sorted(read.contacts, key=repr) == sorted(expected, key=repr)


def test_a_layer_is_an_attribute_and_is_named_where_rows_are_skipped():
    rows = table("u,v,t,kind,op,w / a,b,1,x,add,1 / a,b,2,y,add,2 / a,b,5,y,delete,3")
    read = read_text(rows, layer="kind", attributes=["w"])
    assert read.contacts == [("a", "b", 1, None, 1, "x"), ("a", "b", 2, 5, 2, "y")]
    assert "--layer kind" in read_text(rows, on_invalid="skip").notes
    assert "given in layer=" in str(refusal(rows, layer="sort"))
    assert "--layer" in str(refusal(rows, coalesce=True, attributes=["kind"]))
