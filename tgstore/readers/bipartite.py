"""Bipartite graphs, whose sources and targets are numbered separately."""

import numpy as np

from tgstore.errors import InputError
from tgstore.readers.options import ReadOptions, option
from tgstore.values.times import EARLIEST, FOREVER


class BipartiteIds:
    """Follows the range of ids on each side, to tell whether user 7 and item 7 would be one."""

    def __init__(self, options: ReadOptions) -> None:
        self._options = options
        self._ranges: list[tuple[int, int]] = []

    def observe(self, source: np.ndarray, target: np.ndarray) -> None:
        if len(source):
            ranges = [(int(ids.min()), int(ids.max())) for ids in (source, target)]
            self._ranges = [
                (min(old[0], new[0]), max(old[1], new[1]))
                for old, new in zip(self._ranges or ranges, ranges, strict=True)
            ]

    def decide(self, labels: bool, two_sided: bool) -> list[str]:
        """Notes for the report. Raises if the options cannot keep the sides apart."""
        offset = self._options.target_offset
        if labels and offset:
            raise InputError(f"{option('target_offset')} needs integer vertices", value=offset)
        if labels and two_sided:
            return ["the graph seems bipartite; a label that is on both sides is one vertex"]
        if labels or not self._ranges:
            return []
        (first_source, last_source), (first_target, last_target) = self._ranges
        if first_target + offset < EARLIEST or last_target + offset > FOREVER:
            raise InputError(f"{option('target_offset')} takes a target beyond int64", value=offset)
        if first_target + offset > last_source or last_target + offset < first_source:
            return [f"{offset:,} was added to every target"] if offset else []
        mend = option("target_offset", last_source - first_target + 1)
        if offset:
            raise InputError(
                f"the targets would still lie among the sources; give {mend} or more", value=offset
            )
        undirected = self._options.directed is not None and not self._options.directed
        if undirected and self._options.columns is None:
            raise InputError(
                "the graph seems bipartite, and an undirected store would merge a source and a "
                f"target with the same id; give {mend} to keep them apart, or if they are one "
                f"vertex, say so by naming the columns with {option('columns')}"
            )
        return [
            "the graph seems bipartite, and ids are kept as given: a source and a target with the "
            f"same id count as one vertex, and paths run through it; {mend} keeps them apart"
        ]
