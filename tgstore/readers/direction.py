"""Whether the graph is directed: by the option, by KONECT's header, or by a column."""

from tgstore.errors import InputError
from tgstore.external.columns import Column
from tgstore.readers.cells.words import signs
from tgstore.readers.options import option, shown
from tgstore.readers.roles.meanings import WordColumn
from tgstore.readers.table import Table


class DirectionSurvey:
    def __init__(self, directed: bool | None) -> None:
        self._given = directed
        self._said: set[bool] = set()
        self._who = ""  # says that edges are undirected

    def observe(self, table: Table, column: WordColumn | None, cells: dict[int, Column]) -> None:
        if self._given is not None or not len(next(iter(cells.values()))):
            return
        if column is None:
            said, who = {not table.konect or table.konect.structure != "sym"}, "KONECT"
        else:
            meanings = signs(cells[column.at], column.meanings)
            said = {sign > 0 for sign in (-1, 1) if (meanings == sign).any()}
            who = f"the column {shown(column.name)}"
        self._said |= said
        self._who = who if False in said else self._who
        if len(self._said) > 1:
            raise InputError(
                f"{self._who} marks only some of the edges as undirected; give "
                f"{option('directed', True)} or {option('directed', False)}",
                table.file,
            )

    def decide(self) -> tuple[bool, list[str]]:
        """Whether it is directed, and notes."""
        if False not in self._said:
            return self._given is None or bool(self._given), []
        note = f"{self._who} marks the graph as undirected; {option('directed', True)} overrides"
        return False, [note]
