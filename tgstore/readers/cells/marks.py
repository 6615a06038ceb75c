"""Points and commas in numbers: each may be a decimal mark, or a mark for thousands."""

from typing import Any

import numpy as np

from tgstore.errors import InputError
from tgstore.readers.invalid_rows import cell, matches
from tgstore.readers.options import shown
from tgstore.readers.table import Place

_OTHER = {",": ".", ".": ","}


class Marks:
    """Gathers from all the cells what each mark is. `1.250` alone does not tell."""

    def __init__(self) -> None:
        self.decimal: set[str] = set()  # marks that some cell has as a decimal one for certain
        self.doubtful: dict[str, InputError] = {}  # for a mark, the first cell like 1.250

    def observe(self, cells: Any, place: Place) -> None:
        import pyarrow.compute as pc

        for mark in ",.":
            if not pc.match_substring(cells, mark).true_count:
                continue
            groups = rf"[1-9]\d{{0,2}}(?:[{_OTHER[mark]}]\d\d\d)+"
            marked = matches(cells, rf"[-+]?(?:\d*|{groups})[{mark}]\d+([eE][-+]?\d+)?")
            grouped = matches(cells, rf"[-+]?[1-9]\d{{0,2}}[{mark}]\d\d\d")
            if (marked & ~grouped).any():
                self.decimal.add(mark)
            if mark not in self.doubtful and grouped.any():
                first = int(np.argmax(grouped))
                self.doubtful[mark] = place.error(first, "", cell(cells, first))

    @property
    def seen(self) -> set[str]:
        return {*self.decimal, *self.doubtful}

    def refusal(self, mark: str, where: str) -> InputError:
        at = self.doubtful[mark]
        return InputError(
            f"{at.args[0]}{shown(at.value)} may be a fraction or thousands, for all that {where} "
            "show; save the file with commas between fields, a decimal point and no mark for "
            "thousands",
            at.file,
            at.line,
            at.value,
        )
