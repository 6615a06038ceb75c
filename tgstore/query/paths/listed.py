"""Contacts in memory, from any part, between the numbers that a search gave vertices."""

from typing import NamedTuple

import numpy as np

from tgstore.kernels.paths.kept import LOW, index_rows


class Listed(NamedTuple):
    part: np.ndarray
    tail: np.ndarray  # the end from which the search crosses it
    head: np.ndarray
    rows: np.ndarray  # see `kept`

    @staticmethod
    def join(lists: list["Listed"]) -> "Listed":
        return (
            lists[0] if len(lists) == 1 else Listed(*map(np.concatenate, zip(*lists, strict=True)))
        )

    def take(self, which: np.ndarray) -> "Listed":
        return Listed(*(column[which] for column in self))

    def indexed(self, groups: np.ndarray) -> tuple["Listed", np.ndarray]:
        """Sorted by `groups`, with the rows of each indexed; and where each group begins."""
        order = np.lexsort((self.rows[:, LOW], groups))
        listed, firsts = self.take(order), np.flatnonzero(np.diff(groups[order], prepend=-1))
        index_rows(listed.rows, np.diff(firsts, append=len(order)), len(firsts), True)
        return listed, firsts
