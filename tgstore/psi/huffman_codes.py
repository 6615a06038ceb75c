"""Canonical Huffman codes of limited length, written lowest bit first."""

import heapq

import numpy as np

LONGEST_CODE = 12


def code_lengths(counts: np.ndarray) -> np.ndarray:
    """Zero for a token that never occurs, and at least one for any other."""
    while True:
        lengths = np.zeros(len(counts), np.int64)
        trees = [(int(counts[token]), [int(token)]) for token in np.flatnonzero(counts)]
        heapq.heapify(trees)
        while len(trees) > 1:
            (weight, left), (other, right) = heapq.heappop(trees), heapq.heappop(trees)
            lengths[left + right] += 1
            heapq.heappush(trees, (weight + other, left + right))
        if lengths.max() <= LONGEST_CODE:
            return np.maximum(lengths, counts > 0)
        # Raising the rarest tokens flattens the tree where it costs least.
        counts = np.where(counts > 0, np.maximum(counts, 2 * counts[counts > 0].min()), 0)


def assign_codes(lengths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each token's code, and the table that maps the next bits to `token << 4 | length`."""
    codes = np.zeros(len(lengths), np.int64)
    table = np.zeros(1 << int(lengths.max()), np.uint16)
    code = previous = 0
    for length, token in sorted((int(lengths[t]), int(t)) for t in np.flatnonzero(lengths)):
        code <<= length - previous
        codes[token] = int(f"{code:0{length}b}"[::-1], 2)
        table[codes[token] :: 1 << length] = token << 4 | length
        code, previous = code + 1, length
    return codes, table
