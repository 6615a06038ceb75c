"""Pages with titles, and ten yearly lists of the links between them, shaped as WikiLinkGraphs."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

YEARS = range(2001, 2011)
PAGES_A_ROW = 0.28  # 14M pages for 50M rows
RENEWED = 0.4  # of a list's links, the share that the next one has dropped
_WORDS = 200_000


class Pages(NamedTuple):
    """`table` has each page's id, title, kind and size. `links` are places in it, by source."""

    table: Any
    links: np.ndarray
    rows_a_year: int

    def lists(self) -> Iterator[tuple[int, np.ndarray]]:
        for number, year in enumerate(YEARS):
            first = round(number * RENEWED * self.rows_a_year)
            yield year, self.links[:, first : first + self.rows_a_year]


def make(rows: int, seed: int) -> Pages:
    rng = np.random.default_rng(seed)
    count, rows_a_year = max(round(rows * PAGES_A_ROW), 1), max(rows // len(YEARS), 1)
    links = round(rows_a_year * (1 + RENEWED * (len(YEARS) - 1)))
    sources = np.arange(links) * count // links
    targets = rng.permutation(count)[(count * rng.random(links) ** 3).astype(np.int64)]
    table = {
        "id": np.cumsum(rng.integers(1, 8, count)),
        "title": _titles(count, rng),
        "kind": pa.array(["article", "redirect", "list"]).take(rng.integers(0, 3, count)),
        "size": rng.lognormal(8, 1.5, count).astype(np.int64),
    }
    return Pages(pa.table(table), np.stack([sources, targets]), rows_a_year)


def _titles(count: int, rng: np.random.Generator) -> Any:
    """Three words of 3 to 9 letters, some much more usual than others. Nearly all differ."""
    letters = rng.integers(ord("a"), ord("z") + 1, (_WORDS, 9), np.uint8)
    letters[np.arange(9) >= rng.integers(3, 10, (_WORDS, 1))] = 0
    words = pa.array(letters.view("S9").ravel().astype(str).tolist(), pa.large_string())
    chosen = (words.take((_WORDS * rng.random(count) ** 2).astype(np.int64)) for _ in range(3))
    return pc.binary_join_element_wise(*chosen, pa.scalar(" ", pa.large_string()))
