"""Seeded contact lists in the shapes of the paper's eight data sets, at any scale.

Each random value is a hash of the seed and of the number of its contact, edge or edit. A stream
therefore keeps no state, and gives the same contacts however it is cut into chunks.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numba import njit


class Columns(NamedTuple):
    """A contact list as four int64 arrays."""

    source: np.ndarray
    target: np.ndarray
    start: np.ndarray
    end: np.ndarray


# The sampling period of Ψ at which each codec is compared with the paper.
PAPER_SAMPLES = {"vbyte-rle": 16, "huff-rle-opt": 256}


class DataSet(NamedTuple):
    """One of the paper's, with its bits a contact at `PAPER_SAMPLES`."""

    title: str
    contacts: int
    vbyte_bits: float
    huffman_bits: float

    def bits(self, codec: str) -> float:
        return self.vbyte_bits if codec == "vbyte-rle" else self.huffman_bits


# The data set that each shape imitates. The paper counts contacts in thousands.
PAPER = {
    "comm": DataSet("I.Comm.Net", 19_061_000, 91.68, 59.17),
    "flickr": DataSet("Flickr-Data (synthetic)", 71_345_000, 139.12, 76.29),
    "powerlaw": DataSet("Powerlaw", 32_280_000, 103.88, 71.92),
    "wiki": DataSet("Wikipedia-Links (synthetic)", 731_468_000, 104.69, 65.14),
    "ba-u1000": DataSet("ba100k10u1000", 941_408_000, 96.52, 61.93),
    "ba-p12": DataSet("ba1M10p12", 50_177_000, 109.03, 77.54),
    "ba": DataSet("ba1M10u5", 48_679_000, 115.70, 83.22),
    "ba-u50": DataSet("ba1M10u50", 486_792_000, 112.41, 77.98),
}
TITLES = {shape: data_set.title for shape, data_set in PAPER.items()}
SHAPES = (*PAPER, "ba-u200")
PARETO = 0
# Contacts on each edge, and the lifetime.
BA_SHAPES = {
    "ba": (5, 1_000_000),
    "ba-u50": (50, 1_000_000),
    "ba-u200": (200, 1_000_000),
    "ba-u1000": (1000, 100_000),
    "ba-p12": (PARETO, 1_000_000),
}
PARETO_ALPHA = 1.2
PARETO_MEAN = 5.2
FLICKR_LIFETIME = 167_943_000
POWERLAW_LIFETIME = 1000
WIKI_LIFETIME = 414_347_000

kernel = njit(cache=True, error_model="numpy")


def label(shape: str) -> str:
    """The name of a shape in tables."""
    return f"{shape} (synthetic)" if shape in ("flickr", "wiki") else shape


@kernel
def _mix(key, number):
    """Value `number` of the SplitMix64 sequence that starts at `key`."""
    x = np.uint64(key) + np.uint64(number + 1) * np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))


@kernel
def _unit(key, number):
    """Uniform in [0, 1)."""
    return np.int64(_mix(key, number) >> np.uint64(11)) * 2.0**-53


@kernel
def _below(key, number, limit):
    return np.int64(_unit(key, number) * limit)


@kernel
def _shuffled(key, value, limit):
    """A permutation of range(limit): a Feistel network, repeated until it lands in range."""
    side = np.int64(np.sqrt(limit)) + 1
    while True:
        high, low = divmod(value, side)
        for step in range(3):
            high, low = low, high + _below(key, 3 * low + step, side)
            low -= side * (low >= side)
        value = high * side + low
        if value < limit:
            return value


@kernel
def _popular(key, order_key, number, vertices):
    """A vertex whose rank r is drawn with weight r^-1/2, as under preferential attachment."""
    return _shuffled(order_key, np.int64(vertices * _unit(key, number) ** 2), vertices)


@kernel
def _comm(keys, total, first, out):
    lifetime = max(total // 1906, 20)
    for row in range(out.shape[1]):
        i = first + row
        caller, called = _below(keys[0], i, 10_000), _below(keys[1], i, 10_000)
        out[0, row], out[1, row] = min(caller, called), max(caller, called)
        out[2, row] = _below(keys[2], i, lifetime)
        out[3, row] = out[2, row] + 1 + _below(keys[3], i, 20)


@kernel
def _flickr(keys, total, first, out):
    vertices = max(int(total / 11.5), 2)
    for row in range(out.shape[1]):
        i = first + row
        out[0, row] = _popular(keys[0], keys[3], i, vertices)
        out[1, row] = _popular(keys[1], keys[3], i, vertices)
        # The paper's snapshots grow about as the fifth power of time.
        out[2, row] = min(np.int64(FLICKR_LIFETIME * _unit(keys[2], i) ** 0.2), FLICKR_LIFETIME - 1)
        out[3, row] = FLICKR_LIFETIME


@kernel
def _powerlaw(keys, total, first, out):
    vertices = max(total // 32, 2)
    for row in range(out.shape[1]):
        i = first + row
        out[0, row] = _popular(keys[0], keys[4], i, vertices)
        out[1, row] = _popular(keys[1], keys[4], i, vertices)
        out[2, row] = _below(keys[2], i, POWERLAW_LIFETIME)
        # About 9% of the edges are active at an instant, as in the paper's snapshots.
        out[3, row] = min(out[2, row] + 1 + _below(keys[3], i, 180), POWERLAW_LIFETIME)


@kernel
def _wiki(keys, total, first, out):
    """Each link belongs to an edit, which fixes its page, its start and its end."""
    vertices, edits = max(total // 32, 2), max(total // 6, 1)
    for row in range(out.shape[1]):
        i = first + row
        edit = _below(keys[0], i, edits)
        added = min(np.int64(WIKI_LIFETIME * _unit(keys[1], edit) ** 0.4), WIKI_LIFETIME - 1)
        removed = added + 1 + np.int64((WIKI_LIFETIME - added - 1) * _unit(keys[2], edit) ** 3)
        out[0, row] = _popular(keys[3], keys[4], edit, vertices)
        out[1, row] = _popular(keys[5], keys[6], i, vertices)
        out[2, row] = added
        out[3, row] = WIKI_LIFETIME if _unit(keys[7], edit) < 0.42 else removed


@kernel
def _ba(keys, total, per_edge, lifetime, edge, done, out):
    """Fill `out` from contact `done` of `edge` on; return where the next chunk resumes."""
    vertices = max(int(total / (per_edge or PARETO_MEAN)) // 10, 2)
    most = per_edge or lifetime // 4
    cuts = np.empty(2 * most + 1)
    row = 0
    while row < out.shape[1]:
        count = per_edge or int(min((1 - _unit(keys[0], edge)) ** (-1 / PARETO_ALPHA), most))
        source = _below(keys[1], edge, vertices)
        target = _popular(keys[2], keys[3], edge, vertices)
        # Sums of exponential gaps, scaled, are sorted uniform values without a sort.
        edge_key, reach = _mix(keys[4], edge), 0.0
        for cut in range(2 * count + 1):
            reach -= np.log(1 - _unit(edge_key, cut))
            cuts[cut] = reach
        scale = (lifetime - 2 * count) / reach
        while done < count and row < out.shape[1]:
            out[0, row], out[1, row] = source, target
            out[2, row] = np.int64(cuts[2 * done] * scale) + 2 * done
            out[3, row] = np.int64(cuts[2 * done + 1] * scale) + 2 * done + 1
            done += 1
            row += 1
        if done == count:
            edge, done = edge + 1, 0
    return edge, done


_BY_CONTACT = {"comm": _comm, "flickr": _flickr, "powerlaw": _powerlaw, "wiki": _wiki}


def stream(shape: str, size: int, seed: int = 0, chunk: int = 1 << 20) -> Iterator[Columns]:
    """The `size` contacts of `make(shape, size, seed)`, `chunk` at a time."""
    keys = np.random.SeedSequence(seed).generate_state(8, np.uint64)
    resume = (0, 0)
    for first in range(0, size, chunk):
        out = np.empty((4, min(chunk, size - first)), np.int64)
        if shape in BA_SHAPES:
            resume = _ba(keys, size, *BA_SHAPES[shape], *resume, out)
        else:
            _BY_CONTACT[shape](keys, size, first, out)
        yield Columns(*out)


def make(shape: str, size: int, seed: int = 0) -> Columns:
    """`size` contacts (at least one) of a shape in `SHAPES`."""
    return next(stream(shape, size, seed, chunk=size))


@kernel
def _apart(source, target, start, end):
    keep = np.ones(len(source), np.bool_)
    last = 0
    for i in range(1, len(source)):
        if source[i] == source[last] and target[i] == target[last] and start[i] <= end[last]:
            keep[i] = False
        else:
            last = i
    return keep


def disjoint(columns: Columns) -> Columns:
    """The contacts in order, less those that overlap or touch an earlier one of their edge."""
    order = np.lexsort(columns[::-1])
    ordered = [column[order] for column in columns]
    keep = _apart(*ordered)
    return Columns(*(column[keep] for column in ordered))
