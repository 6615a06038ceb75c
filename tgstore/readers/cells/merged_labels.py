"""How many labels trimming makes of more than one spelling, within the memory budget."""

from typing import Any

import numpy as np

from tgstore.external.columns import Chunk, cut, join
from tgstore.external.scratch import Scratch
from tgstore.external.sorter import Sorter
from tgstore.readers.cells import numbers
from tgstore.readers.invalid_rows import flags
from tgstore.readers.options import option, shown


class MergedLabels:
    def __init__(self, scratch: Scratch) -> None:
        self._spellings = Sorter(scratch, keys=2)

    def add(self, *as_given: Any) -> None:
        for column in as_given:
            distinct = numbers.as_text(column).unique()
            self._spellings.add([numbers.trimmed(distinct, " "), distinct])

    def notes(self) -> list[str]:
        import pyarrow.compute as pc

        count, last_merged, example = 0, None, ""
        before: list[Chunk] = []
        for chunk in self._spellings.sorted():
            label, spelling = chunk = join([*before, chunk])
            before = [cut(chunk, len(label) - 1)]
            same = flags(pc.equal(label[1:], label[:-1]))
            rows = np.flatnonzero(same & flags(pc.not_equal(spelling[1:], spelling[:-1])))
            if len(rows):
                merged = label.take(rows).unique()
                count += len(merged) - (merged[0].as_py() == last_merged)
                last_merged = merged[-1].as_py()
                example = example or " and ".join(map(shown, spelling[rows[0] :][:2].to_pylist()))
        if not count:
            return []
        return [
            f"{count:,} label(s) were merged with one that differs only in surrounding spaces, "
            f"such as {example}; {option('trim', False)} keeps them apart"
        ]
