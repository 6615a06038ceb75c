"""Hypothesis strategies for small, awkward temporal graphs."""

from dataclasses import dataclass

import numpy as np
from hypothesis import strategies as st
from oracle import Oracle, write

import tgstore
from tgstore.graph import store_of
from tgstore.psi.codecs import CODECS

INTEGER_SCALES = [(0, 1), (-7, 1), (2**62 - 5, 1), (-(2**62), 3), (-(2**62), 2**58), (10**9, 1000)]
FLOAT_SCALES = [(0.0, 0.5), (-0.7, 0.1), (1.3e9, 0.3), (-1e300, 1e299)]


@dataclass
class Case:
    contacts: list
    vertices: list  # the last occurs in no contact
    times: list  # rising; every other one occurs in no contact, unless a fixed length lands on it
    options: dict

    def open(self, folder):
        graph = tgstore.open(write(folder / "case.tgs", self.contacts, **self.options), verify=True)
        if self.options["optimize"] and len(self.contacts) % 2:
            store_of(graph).ring.most_by_time = 0  # or so few contacts would never be scanned
        return graph, Oracle(self.contacts, self.options["directed"])


@st.composite
def cases(draw, most=40, codecs=tuple(CODECS)):
    floats = draw(st.integers(0, 3)) == 0
    base, step = draw(st.sampled_from(INTEGER_SCALES))
    vertices = [base + step * index for index in range(draw(st.integers(2, 7)))]
    base, step = draw(st.sampled_from(FLOAT_SCALES if floats else INTEGER_SCALES))
    times = [base + step * index for index in range(24)]
    never = np.inf if floats else tgstore.FOREVER
    form = draw(
        st.sampled_from(["any", "any", "some unended", "events", "fixed", "one end", "unended"])
    )
    vertex, index = st.sampled_from(vertices[:-1]), st.integers(0, 5)
    contacts = []
    for u, v, first, length in draw(
        st.lists(st.tuples(vertex, vertex, index, index), max_size=most)
    ):
        start, end = times[2 * first + 1], times[2 * (first + length) + 1]
        ends = {"events": start, "fixed": start + 3 * step, "one end": times[11], "unended": never}
        ends["some unended"] = never if length == 5 else end
        contacts.append((u, v, start, ends.get(form, end)))
    options = {
        "codec": draw(st.sampled_from(codecs)),
        "sample": draw(st.sampled_from([1, 2, 3, 16, 256])),
        "directed": draw(st.booleans()),
        "floats": floats,
        "optimize": draw(st.sampled_from([None, "speed"])),
    }
    return Case(contacts, vertices, times, options)


@st.composite
def time_arguments(draw, times):
    a, b = sorted(draw(st.lists(st.sampled_from(times), min_size=2, max_size=2, unique=True)))
    windows = [(a, b), (a, b), (None, b), (a, None)]
    choices = [{}, {"at": a}, {"at": b}, {"throughout": (a, b)}, *({"during": w} for w in windows)]
    return draw(st.sampled_from(choices))


def shaped(shape, count, seed=0):
    """Contacts in a shape that sends queries down a plan of its own."""
    rng = np.random.default_rng(seed)
    vertices = {"few edges": 4, "few overlapping": 4, "runs": 30}.get(shape, 60)
    source, target = (vertices * rng.random((2, count)) ** 3).astype(np.int64)
    start = rng.integers(0, {"runs": 4, "events": 3 * count}.get(shape, count), count)
    longest = {"short": 8, "few overlapping": count // 50, "runs": 2}.get(shape, count)
    end = start + rng.integers(0, longest, count)
    if shape == "events":
        end = start
    elif shape == "fixed":
        end = start + 7
    elif shape == "few edges":
        end = start + start // 100
    elif shape == "mostly short":
        end = np.where(rng.random(count) < 0.003, tgstore.FOREVER, start + 3)
    elif shape == "unended":
        end = np.full(count, tgstore.FOREVER)
    return [tuple(row) for row in np.column_stack([source, target, start, end]).tolist()]


SHAPES = [
    "long",
    "short",
    "mostly short",
    "events",
    "fixed",
    "unended",
    "few edges",
    "few overlapping",
    "runs",
]
