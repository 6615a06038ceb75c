"""Fuzz the reading of text: `python -m tools.fuzz_dialects [--seed N] [--count N]`.

Each seed writes a random graph in a random dialect. The file must be read right or refused. It is
then damaged at random, after which nothing but InputError may come out, and quickly.
"""

import argparse
import io
import random
import sys
import tempfile
import time
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from tgstore.errors import InputError
from tgstore.external.scratch import Scratch
from tgstore.readers import ReadOptions, read
from tgstore.values.times import FOREVER

HEADERS = [
    ("source", "target", "start", "end"),
    ("SRC", "DST", "Timestamp", "Stop"),
    ("from", "to", "start_time", "end_time"),
    ("u", "v", "t", "until"),
]
LABELS = ["ada", "Bo", "New York", "a,b", "x;y", "p|q", "tab\there", 'say "hi"', "two\nlines"]
LABELS += ["cr\r\nlf", "José", "北京", "NA", "007", "7", "#tag", "%s", "=1+1", "it's", "1.50"]
LABELS += ["##rust", "x\n\ufeffy", "blank\n\nline", "a\n# b", "on 2024-01-31 9:05", "source"]
SPLINTERS = [b'"', b",", b";", b"\t", b" ", b"\n", b"\r", b"#", b"%", b"\0", b"\xff", b"\xc3", b"-"]
SPLINTERS += [b".", b"e999", b"9" * 25, b"nan", b"\xef\xbb\xbf", b"2024-02-30", b"% sym dynamic\n"]
SLOW_SECONDS = 5


@dataclass
class Case:
    content: bytes
    options: dict[str, Any]
    contacts: list[tuple[Any, ...]]


def _contacts(rng: random.Random, has_end: bool, may_be_open: bool) -> list[tuple[Any, ...]]:
    vertices: list[Any] = list(range(rng.choice([0, -5, 10**12]), 10**13, 3)[:30])
    if rng.random() < 0.5:
        vertices = rng.sample(LABELS, rng.randint(1, 6))
    kind = rng.choice([int, float, np.datetime64])
    contacts = []
    for _ in range(rng.choice([1, 2, 5, 40, 400])):
        start = rng.randrange(10**9, 2 * 10**9)
        times: list[Any] = [start, start + rng.randrange(10**4) * has_end]
        if kind is not int:
            times = [t + 0.25 if kind is float else np.datetime64(t, "s") for t in times]
        if has_end and may_be_open and contacts and rng.random() < 0.1:
            times[1] = None
        contacts.append((rng.choice(vertices), rng.choice(vertices), *times))
    if all(vertex == "7" for contact in contacts for vertex in contact[:2]):
        contacts[0] = ("ada", *contacts[0][1:])  # or else the vertices would be integers
    return contacts


def make_case(rng: random.Random) -> Case:
    delimiter = rng.choice([",", ",", "\t", ";", "|", " ", ", ", "  "])
    spaced = not delimiter.strip(" ")
    has_end, has_header = rng.random() < 0.5, rng.random() < 0.6
    quote_all, decimal_comma = rng.random() < 0.2, delimiter == ";" and rng.random() < 0.5
    clock_mark = rng.choice("T ")
    contacts = _contacts(rng, has_end, not spaced)
    if spaced:
        contacts = [
            tuple(" ".join(v.splitlines()) if isinstance(v, str) else v for v in contact)
            for contact in contacts
        ]

    def cell(value: Any) -> str:
        text = "" if value is None else str(value)
        if isinstance(value, np.datetime64):
            text = text.replace("T", clock_mark)
        elif isinstance(value, float) and decimal_comma:
            text = text.replace(".", ",")
        special = isinstance(value, str) and any(c in text for c in f'"\n{delimiter[0]}')
        if quote_all or special or (spaced and "\t" in text):
            return '"' + text.replace('"', '""') + '"'
        return text

    order = list(range(3 + has_end))
    options: dict[str, Any] = {}
    lines = []
    if has_header or rng.random() < 0.3:
        rng.shuffle(order)
        if not has_header:
            options["columns"] = [HEADERS[0][at] for at in order]
    if rng.random() < 0.2:
        lines += ['# A graph, with "notes; and 2 marks', "%"]
    if has_header:
        names = rng.choice(HEADERS)
        lines += ["Contacts of 2024", ""] * (rng.random() < 0.2)
        lines.append(delimiter.join(cell(names[at]) for at in order))
    others = ["", "  ", "# a remark", delimiter * 2, *lines[-1:] * has_header]
    share = rng.choice([0, 0.02, 0.02, 0.9])
    for contact in contacts:
        lines.append(delimiter.join(cell(contact[at]) for at in order))
        if rng.random() < share:
            lines.append(rng.choice(others))
    ending = rng.choice(["\n", "\n", "\r\n", "\r", "\r\r\n"])
    text = ending.join(lines) + rng.choice(["", ending, ending * 2])
    return Case(text.encode(rng.choice(["utf-8"] * 4 + ["utf-8-sig", "utf-16"])), options, contacts)


def damage(content: bytes, rng: random.Random) -> bytes:
    data = bytearray(content)
    for _ in range(rng.choice([1, 1, 2, 10])):
        at = rng.randrange(min(len(data), rng.choice([40, 10**6])) + 1)
        splinter = rng.choice([*SPLINTERS, b"", rng.randbytes(3)]) * rng.choice([1, 1, 1, 3, 3000])
        data[at : at + rng.choice([0, 0, 1, 5, 10**6])] = splinter
    return bytes(data)


def read_contacts(content: bytes, options: dict[str, Any], memory: int) -> list[tuple[Any, ...]]:
    contacts: list[tuple[Any, ...]] = []
    with Scratch(memory, tempfile.gettempdir()) as scratch:
        reading = read(io.BytesIO(content), ReadOptions(**options), scratch)
        for chunk in reading.chunks:
            assert ((chunk.start <= chunk.end) & (chunk.start < FOREVER)).all()
            starts, ends = map(reading.schema.time.from_keys, (chunk.start, chunk.end))
            known = [None if key == FOREVER else t for key, t in zip(chunk.end, ends, strict=True)]
            contacts += zip(
                chunk.source.tolist(), chunk.target.tolist(), starts, known, strict=True
            )
    return contacts


def check(seed: int) -> str:
    """Whether the well-formed file was "read" or "refused"; any exception is a finding."""
    rng = random.Random(seed)
    case = make_case(rng)
    memory = rng.choice([64_000, 1 << 28])
    try:
        contacts = read_contacts(case.content, case.options, memory)
    except InputError:
        outcome = "refused"
    else:
        assert contacts == case.contacts, f"misread {case.content[:200]!r} as {contacts[:3]}"
        outcome = "read"
    for on_invalid in ("error", "skip"):
        options = {**case.options, "on_invalid": on_invalid}
        try:
            read_contacts(damage(case.content, rng), options, memory)
        except InputError as error:
            assert str(error).isprintable(), f"a control character in {str(error)!r}"
    return outcome


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=2000)
    args = parser.parse_args()
    outcomes: Counter[str] = Counter()
    for seed in range(args.seed, args.seed + args.count):
        began = time.process_time()
        try:
            outcome = check(seed)
            assert time.process_time() - began < SLOW_SECONDS, "too slow"
        except Exception as error:
            outcome = "findings"
            print(f"seed {seed}: {type(error).__name__}: {error}")
        outcomes[outcome] += 1
    print(dict(outcomes), file=sys.stderr)
    return int(outcomes["findings"] > 0)


if __name__ == "__main__":
    sys.exit(main())
