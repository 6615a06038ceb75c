"""Damaged files: what verification catches, and that nothing worse than FormatError happens."""

import os
import re
import struct

import numpy as np
import pytest
import zstandard
from oracle import write
from processes import needs_fork, start_python

import tgstore
from tgstore.cli import inspect
from tgstore.container.reader import Container
from tgstore.graph import store_of
from tgstore.query.decoding import psi_at
from tools.damage import put_together, take_apart
from tools.make_golden import FOLDER

TIMELINES = {
    # In `out.entries`, vertex 0 has its gap at bit 25, its end codes at 27, its neighbours at 31
    # and its ranks at 40.
    "four contacts": [(0, 1, 0, 2), (0, 1, 0, 2), (0, 2, 3, 7), (5, 0, 1, 2)],
    # Each direction ends with 35 heads of six bytes, two groups of two, and the count.
    "a hub": [(0, 0, t, t + 1 + t % 2) for t in range(1100)],
}
HEADS, GROUPS, COUNT = -219, -9, -5


def changed(folder, name, change):
    """A golden file, or a store of TIMELINES, after `change(sections, properties)`.

    Its checksums match.
    """
    path = FOLDER / f"{name}.tgs"
    if name in TIMELINES:
        path = write(folder / "sound.tgs", TIMELINES[name], "elias-fano", optimize="speed")
    sections, properties = take_apart(path.read_bytes())
    change(sections, properties)
    (folder / "changed.tgs").write_bytes(put_together(sections, properties))
    return folder / "changed.tgs"


def put(section, at, data):
    def change(sections, _):
        old = sections[section]
        sections[section] = old[:at] + data + old[at:][len(data) :]
        assert sections[section] != old

    return change


def flip(section, bit):
    def change(sections, _):
        data = bytearray(sections[section])
        data[bit // 8] ^= 1 << bit % 8
        sections[section] = bytes(data)

    return change


def cut_short(section):
    return lambda sections, _: sections.update({section: sections[section][:-1]})


def drop(section):
    return lambda sections, _: sections.pop(section)


def claim_of_timelines(**values):
    return lambda _, properties: properties["timelines"].update(values)


def claim(**values):
    return lambda _, properties: properties.update(values)


def word(value):
    return struct.pack("<q", value)


@needs_fork
def test_a_sample_of_the_fuzzer():
    from tools.fuzz_store import OUTCOMES, fuzz

    outcomes = dict(fuzz(0, 1000))
    assert {seed: fault for seed, fault in outcomes.items() if fault not in OUTCOMES} == {}
    assert len(outcomes) == 1000 and set(outcomes.values()) == set(OUTCOMES)


@needs_fork
def test_a_sample_of_the_fuzzer_of_checked_reads():
    from tools.fuzz_checked import OUTCOMES, fuzz

    outcomes = dict(fuzz(0, 150))
    assert {seed: fault for seed, fault in outcomes.items() if fault not in OUTCOMES} == {}
    assert set(outcomes.values()) == set(OUTCOMES)
    assert any("wrong answer" in outcome for _, outcome in fuzz(0, 150, verify=False))


@needs_fork
def test_the_fuzzer_would_see_a_read_past_a_section():
    code = """
        import ctypes, random, resource, sys
        from tools.fuzz_store import Container, Fences
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        Fences().reset(random.Random(0))
        tags = Container(sys.argv[1]).view("tags")
        for beyond in (128, 136):
            print(len(ctypes.string_at(tags.ctypes.data + len(tags), beyond)), flush=True)
    """
    process = start_python(code, FOLDER / "plain.tgs", cwd=FOLDER.parents[2])
    assert process.communicate()[0] == "128\n" and process.returncode < 0


def test_every_changed_byte_is_caught_and_its_section_named(tmp_path):
    path = tmp_path / "g.tgs"
    path.write_bytes(sound := (FOLDER / "labels.tgs").read_bytes())
    names, end = {}, struct.unpack_from("<I", sound, 40)[0]
    for name, offset, size in Container(path).sections.values():
        names |= dict.fromkeys(range(end, offset), f"padding before section {name} ")
        names |= dict.fromkeys(range(offset, end := offset + size), f"section {name} fails")
    with open(path, "r+b", buffering=0) as file:
        for at, byte in enumerate(sound):
            file.seek(at)
            file.write(bytes([byte ^ 1 << at % 8]))
            with pytest.raises(tgstore.FormatError, match=names.get(at, r"g\.tgs")):
                tgstore.open(path, verify=True)
            file.seek(at)
            file.write(bytes([byte]))
    assert tgstore.open(path, verify=True).num_contacts == 23


def swap_two_ends(sections, _):
    """Ψ of the ends becomes 4 2 0 1 3: a permutation that rises, but does not cycle."""
    sections["end.s0"] = bytes([4 | 2 << 3, 0])


def let_a_sum_fall(sections, _):
    """A block of small steps alone, whose sums are 7, 0 and 0."""
    sections["source.gaps"] = bytes([3, 1 << 6, 0, 0b111, 7, 0])


def hide_a_null(_, properties):
    properties["attributes"][-2]["nulls"] = 0


def shorten_a_frame(sections, _):
    frame = zstandard.compress(zstandard.decompress(sections["attribute.0"])[:-1])
    sections["attribute.0"] = frame
    sections["attribute.0.index"] = sections["attribute.0.index"][:-8] + word(len(frame))


FAULTS = {
    "a ring that does not cycle": ("example-1", swap_two_ends, "does not cycle"),
    "no permutation": ("example-1", put("end.s0", 0, b"\x12"), "does not cycle"),
    "a falling Ψ": ("plain", put("source.psi", 0, b"\x1f\x01"), "source.psi"),
    "a gap past the end": ("example-1", put("source.gaps", 1, b"\x7f"), "source.gaps"),
    "a wrong inner value": ("vbyte-rle", put("source.s1", 0, b"\xff"), "source.gaps"),
    "a wrong inner pointer": ("short", put("target.ptr1", 0, word(99)), "target.gaps"),
    # Only a range that begins at this symbol of one contact, and goes on, uses its pointer.
    "a lone head's pointer": ("example-1", put("source.ptr0", 16, b"\x04"), "source.gaps"),
    "a wrong offset": ("example-1", put("end.off0", 0, word(1)), "end.off0"),
    "samples too far apart": (
        "vbyte-rle",
        lambda _, properties: properties["ring"][0].update(sample=2),
        "source.gaps",
    ),
    "a wrong rank": ("plain", put("start.D", 58, b"\0\0"), "start.D"),
    "a one too many": ("example-1", put("end.D", 0, b"\x0f"), "end.D"),
    "keys that repeat": ("example-1", put("end.B", 14, b"\0"), "end.B"),
    # The keys are 1 2 4 as before, but a search would take the first of them for 0.
    "a head that is not the first key": (
        "example-1",
        put("source.B", 0, word(0) + word(1 << 48 | 1 << 47) + word(0b10110) + word(0)),
        "source.B",
    ),
    "a source without a label": ("labels", put("source.B", 0, word(-1)), "source.B"),
    "a time that is NaN": ("floats", put("start.B", 0, word(1 - 2**63)), "start.B"),
    "an unknown token": ("huff-rle-opt", put("end.codes", 1, b"\x3f"), "end.codes"),
    "an end before its start": ("example-1", put("end.B", 0, word(0)), "before it starts"),
    "a wrong tag": ("example-1", put("tags", 2, b"\x01"), "tags"),
    "a wrong reach": ("example-1", put("reach", 0, b"\x03"), "reach"),
    "a hidden fall": ("falls", put("falls", 0, b"\x02"), "falls"),
    "labels out of order": ("labels", put("labels", 1, b"z"), "labels"),
    "a short block": ("attributes", shorten_a_frame, "attribute.0"),
    "a hidden null": ("attributes", hide_a_null, "attribute.12"),
    "too few edges": ("example-1", claim(edges=4), "edges"),
    "too many vertices": ("example-1", claim(vertices=6), "vertices"),
    "a short bound": ("example-1", claim(longest=6), "longest"),
    "an endless fixed length": ("events", claim(longest=tgstore.FOREVER), "longest"),
    "a wrong lifetime": ("example-1", claim(last_end=9), "last_end"),
    "ends that do not rise": ("plain", claim(ends_rise=True), "ends_rise"),
    "a direction": ("example-1", claim(directed=False), "turns a contact round"),
    "a sum that falls": ("four contacts", let_a_sum_fall, "source.gaps has sums that fall"),
    "a first value past the end": ("elias-fano", put("end.s1", 0, b"\xff\xff"), "with s1"),
    "a wrong block place": ("elias-fano", flip("target.ptr1", 18), "target.gaps"),
    "too few block places": ("elias-fano", cut_short("start.ptr1"), "start.ptr1"),
    "too few first values": ("elias-fano", cut_short("start.s1"), "start.s1"),
    "no blocks": ("elias-fano", lambda s, _: s.update({"end.gaps": b""}), "end.gaps"),
    "a wrong optional offset": ("four contacts", put("target.off0", 0, word(1)), "target.off0"),
    "a wrong start": ("four contacts", flip("out.entries", 25), "out.entries disagrees"),
    "a wrong end": ("four contacts", flip("out.entries", 27), "out.entries disagrees"),
    "a wrong neighbour": ("four contacts", flip("out.entries", 31), "out.entries disagrees"),
    "a wrong rank of an entry": ("four contacts", flip("out.entries", 45), "out.entries disagrees"),
    "a wrong incoming entry": ("four contacts", flip("in.entries", 12), "in.entries disagrees"),
    "a neighbour past the last": ("four contacts", flip("out.entries", 39), "out.entries is mal"),
    "one contact twice": ("four contacts", flip("out.entries", 42), "out.entries is out of order"),
    "too few entries": ("four contacts", flip("out.entries", 1), "out.entries is malformed"),
    "a block past its timeline": ("four contacts", cut_short("in.entries"), "in.entries is mal"),
    "a wrong timeline offset": ("four contacts", put("in.offsets", 0, word(1)), "in.offsets"),
    "no offsets": ("four contacts", drop("out.offsets"), "out.offsets"),
    "a wrong source position": ("four contacts", flip("in.positions", 0), "in.positions is wrong"),
    "no source positions": ("four contacts", drop("in.positions"), "in.positions"),
    "too few numbers": ("four contacts", claim_of_timelines(numbers=5), "leaves contacts out"),
    "too many numbers": ("four contacts", claim_of_timelines(numbers=9), "numbers"),
    "a wrong least key": ("four contacts", claim_of_timelines(least=1), "out.entries"),
    "a wrong step": ("four contacts", claim_of_timelines(step=2), "out.entries disagrees"),
    "no step": ("four contacts", claim_of_timelines(step=0), "step"),
    "too wide a time": ("four contacts", claim_of_timelines(time_width=65), "time_width"),
    "a block that is not full": ("a hub", flip("in.entries", 0), "in.entries is malformed"),
    "a head's start": ("a hub", put("out.entries", HEADS + 6, b"\x21"), "out.entries is malformed"),
    "a head's end": ("a hub", put("in.entries", HEADS + 8, b"\x21"), "in.entries is malformed"),
    "a head's place": ("a hub", put("in.entries", HEADS + 10, b"\0"), "in.entries is malformed"),
    "a group's end": ("a hub", put("out.entries", GROUPS, b"\1\0"), "out.entries is malformed"),
    "a long timeline's count": ("a hub", put("in.entries", COUNT, b"\x4a"), "in.entries is mal"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_faults_of_structure_are_named_despite_matching_checksums(tmp_path, capsys, fault):
    name, change, named = FAULTS[fault]
    path = changed(tmp_path, name, change)
    with pytest.raises(tgstore.CorruptError, match=f"damaged: .*{re.escape(named)}"):
        tgstore.open(path, verify=True)
    assert inspect.main([os.fspath(path), "--verify"]) == 1
    assert named in capsys.readouterr().err


def test_a_hidden_null_is_refused_without_verification(tmp_path):
    with pytest.raises(tgstore.CorruptError, match=r"attribute\.12"):
        repr(tgstore.open(changed(tmp_path, "attributes", hide_a_null)).contacts())


def test_lost_samples_do_not_make_a_lookup_read_the_whole_stream(tmp_path):
    path = write(tmp_path / "g.tgs", [(t % 2, 0, t, t) for t in range(2000)])
    assert psi_at(store_of(tgstore.open(path)), 0, np.array([999])) == 1998
    sections, properties = take_apart(path.read_bytes())
    sections["source.D1"] = bytes(len(sections["source.D1"]))
    (tmp_path / "lost.tgs").write_bytes(put_together(sections, properties))
    # Every gap is 2, so the wrong answer tells how many codes were read.
    assert psi_at(store_of(tgstore.open(tmp_path / "lost.tgs")), 0, np.array([999])) <= 2 * 64
