"""Whether the graph is directed: by the option, by the input's header, or by a column."""

from tgstore.errors import InputError
from tgstore.external.columns import Column
from tgstore.readers.cells.words import signs
from tgstore.readers.options import option, shown
from tgstore.readers.precedent import Precedent
from tgstore.readers.roles.meanings import WordColumn
from tgstore.readers.table import Table


class DirectionSurvey:
    """If `after` has contacts, they settle the direction, and other words only cause `warnings`."""

    def __init__(self, directed: bool | None, after: Precedent) -> None:
        self.warnings: dict[str, None] = {}
        self._given, self._after = directed, after
        self._said: set[bool] = set()
        self._who = ""  # says that edges are undirected

    def observe(self, table: Table, column: WordColumn | None, cells: dict[int, Column]) -> None:
        if not len(next(iter(cells.values()))):
            return
        if table.origin:
            said, who = {table.origin.directed}, "the store that the contacts come from"
        elif column is None:
            said, who = {table.konect.structure != "sym"} if table.konect else set(), "KONECT"
        else:
            meanings = signs(cells[column.at], column.meanings)
            said = {sign > 0 for sign in (-1, 1) if (meanings == sign).any()}
            who = f"the column {shown(column.name)}"
        if self._after.marked_undirected and True in said:
            self._warn(who, "directed", "undirected", option("directed", False))
        if self._given is not None:
            return
        if table.origin and self._after.has_contacts and False in said:
            return self._warn(who, "undirected", "directed", option("directed", True))
        self._said |= said or ({True} if column is None else set())
        self._who = who if False in said else self._who
        if len(self._said) > 1:
            raise InputError(
                f"{self._who} marks only some of the edges as undirected; give "
                f"{option('directed', True)} or {option('directed', False)}",
                table.file,
            )

    def _warn(self, who: str, said: str, kept: str, mend: str) -> None:
        message = f"{who} marks edges as {said}, but they join a dataset that is {kept}"
        self.warnings[f"{message}; give {mend} if that is meant"] = None

    def decide(self) -> tuple[bool, list[str]]:
        """Whether it is directed, and notes."""
        if False not in self._said:
            return self._given is None or bool(self._given), []
        note = f"{self._who} marks the graph as undirected; {option('directed', True)} overrides"
        return False, [note]
