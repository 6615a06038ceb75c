"""The columns of one table, while their roles are being found."""

import re
from collections.abc import Callable

from tgstore.errors import InputError, OptionError
from tgstore.readers.cells.shapes import mostly
from tgstore.readers.options import ReadOptions, listed, option, shown
from tgstore.readers.roles import names
from tgstore.readers.table import Table


class Columns:
    """The table's own columns, and then its constants, which serve where those do not."""

    def __init__(self, table: Table, own_names: list[str], options: ReadOptions) -> None:
        self.table = table
        self.options = options
        constants = [name if name not in own_names else "_" for name in table.constants]
        self.names = own_names + constants
        self.plain = [names.plain(name) for name in self.names]
        self.taken: set[int] = set()
        self.notes: list[str] = []
        self.attributes = [
            self.find(name, "layer" if name == options.layer else "attributes")
            for name in options.attributes
        ]
        carried = options.kept_columns[len(options.attributes) :]
        self.attributes += [self.find(name, "vertex_attributes") for name in carried]
        self.chosen = {
            role: self.find(str(getattr(options, role)), role)
            for role in (*names.ROLES, "action")
            if getattr(options, role) is not None
        }
        self.taken |= set(self.chosen.values())

    def find(self, name: str, asked_by: str) -> int:
        found = names.called(name, self.names)
        if len(found) == 1:
            return found[0]
        if found:
            problem = f"is the name of {len(found)} columns; rename them with {option('columns')}"
        else:
            problem = f"is not among the columns: {listed(self.names)}"
        message = f"{shown(name)}, given in {option(asked_by)}, {problem}"
        raise OptionError(message, self.table.file, value=name)

    def free(self, pattern: str = ".*") -> list[int]:
        """The columns with no role yet, and a plain name that fits."""
        return [
            at
            for at, name in enumerate(self.plain)
            if at not in self.taken and re.fullmatch(pattern, name)
        ]

    def unused(self, pattern: str = ".*") -> list[int]:
        return [at for at in self.free(pattern) if at not in self.attributes]

    def renamed(self, new_names: dict[int, str]) -> list[str]:
        """A value for `columns` that changes only some names."""
        own = [name if name and "," not in name else "_" for name in self.names[: self.table.width]]
        return [new_names.get(at, name) for at, name in enumerate(own)]

    def is_own(self, at: int) -> bool:
        return at < self.table.width

    def usual(self, role: str, unless: Callable[[int], bool] = lambda at: False) -> list[int]:
        """The free columns that fit a role best; an attribute only if no other fits as well."""
        kept = [at for at in self.attributes if names.fits_only_with_a_unit(role, self.names[at])]
        for own in (True, False):
            among = [at for at in self.free() if self.is_own(at) == own and at not in kept]
            while found := names.usual(role, self.names, among):
                if fitting := [at for at in found if not unless(at)]:
                    return [at for at in fitting if at not in self.attributes] or fitting
                among = [at for at in among if at not in found]
        return []

    def hold(self, at: int, looks_so: Callable[[str], object]) -> bool:
        return mostly(looks_so, self.table.head(at))

    def error(self, message: str, at: int | None = None) -> InputError:
        return InputError(message, self.table.file, value=None if at is None else self.names[at])

    def only(self, role: str, found: list[int]) -> int:
        if len(found) == 1:
            return found[0]
        rivals = [self.names[at] for at in found]
        mend = f"choose with {option(role, rivals[0])} or the like"
        if len(names.called(rivals[0], self.names)) > 1:
            mend = f"rename them with {option('columns')}"
        raise self.error(f"each of the columns {listed(rivals)} could be the {role}; {mend}")
