"""From a path or a stream, through folders, compression and archives, to tables."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from typing import Any

from tgstore.errors import InputError
from tgstore.external.scratch import Scratch
from tgstore.readers import formats
from tgstore.readers.cells.time_formats import format_pattern
from tgstore.readers.files import names
from tgstore.readers.files.input_file import InputFile
from tgstore.readers.files.members import Member, archive_members, folder_members
from tgstore.readers.files.streams import DamageError, Stream, decompressed, reporting_damage
from tgstore.readers.limits import MOST_WRAPPERS
from tgstore.readers.options import ReadOptions, VertexTableOptions, option, shown
from tgstore.readers.roles.hints import columns_advice
from tgstore.readers.roles.names import may_end_contacts
from tgstore.readers.roles.plan import holds_contacts, plan_table
from tgstore.readers.roles.vertex_table import vertex_table_advice
from tgstore.readers.table import Table


@dataclass(frozen=True)
class _Location:
    """`names` are those of a file and of what it lies in, from the given path inwards."""

    names: tuple[str, ...] = ()
    partitions: dict[str, str | None] = field(default_factory=dict)
    wrappers: int = 0

    def within(self, path: str) -> "_Location":
        parts = path.split("/")
        found = self.partitions | names.partitions(parts[:-1])
        return _Location((*self.names, *parts), found, self.wrappers)


class FileTables:
    """Each table must be read before the next is asked for. `note` hears what is passed over."""

    def __init__(
        self,
        options: ReadOptions,
        scratch: Scratch,
        note: Callable[[str], None],
        left_out: Sequence[str] = (),
    ) -> None:
        self._left_out = tuple(os.path.join(os.path.realpath(path), "") for path in left_out)
        self._options = options
        self._scratch = scratch
        self._note = note

    def of_path(self, path: str) -> Iterator[Table]:
        if path == "-":
            yield from self._of_stream(Stream(sys.stdin.buffer, "standard input"), _Location())
        elif os.path.isdir(path):
            location = self._location(os.path.join(path, ""))
            members = [m for m in folder_members(path) if not self._is_left_out(path, m.path)]
            yield from self._of_members(members, path, location, in_folder=True)
        else:
            with ExitStack() as stack:
                with reporting_damage(path):
                    file = stack.enter_context(open(path, "rb"))
                yield from self._of_stream(Stream(file, path), self._location(path))

    def of_object(self, file: Any) -> Iterator[Table]:
        name = getattr(file, "name", None)
        if not isinstance(name, str):
            return self._of_stream(Stream(file, "the stream"), _Location())
        return self._of_stream(Stream(file, name), self._location(name))

    def _is_left_out(self, folder: str, member: str) -> bool:
        path = os.path.join(folder, member)
        return bool(self._left_out) and (os.path.realpath(path) + os.sep).startswith(self._left_out)

    def _location(self, path: str) -> _Location:
        *folders, name = os.path.join(os.path.abspath(os.path.dirname(path)), "").split(os.sep)
        name = os.path.basename(path)
        # Above the given path, `duration=5` may as well be the setting of an experiment.
        asked = [*self._options.kept_columns, self._options.end, self._options.duration]
        found = {
            key: value
            for key, value in names.partitions(folders).items()
            if key in (*asked, self._options.action) or not may_end_contacts(key)
        }
        return _Location((name,) if name else (), found)

    def _of_stream(self, stream: Stream, location: _Location) -> Iterator[Table]:
        if location.wrappers > MOST_WRAPPERS:
            raise InputError(f"is packed more than {MOST_WRAPPERS} times; unpack it", stream.name)
        inside = replace(location, wrappers=location.wrappers + 1)
        if content := decompressed(stream):
            yield from self._of_stream(content, inside)
            return
        with InputFile(stream, self._options, self._scratch, dict(location.partitions)) as file:
            format = formats.recognise(file)
            if format is None and (members := archive_members(file)) is not None:
                yield from self._of_members(members, file.name, inside, in_folder=False)
                return
            if self._options.time_from is not None:
                file.constants[names.FILE_TIME] = self._time_of(location, file.name)
            for table in (format or formats.DEFAULT).tables(file):
                table.constants = file.constants
                yield table

    def _time_of(self, location: _Location, file: str) -> str:
        time_format = self._options.time_format
        pattern = None if time_format is None else format_pattern(time_format)
        for name in reversed(location.names):
            if time := names.time_in_name(name, pattern):
                return time
        raise InputError(
            f"{option('time_from')} needs one date or one number in the file's name; rename the "
            f"file, or describe its date with {option('time_format')}",
            file,
        )

    def _of_members(
        self, members: Iterable[Member], holder: str, location: _Location, in_folder: bool
    ) -> Iterator[Table]:
        # Beside a contact list, arrays hold its features.
        reads_arrays = isinstance(members, list) and all(
            names.is_array_file(path) or names.is_never_data(path) or names.is_seldom_data(path)
            for path, _ in members
        )
        passed_over, count = [], 0
        first: Table | None = None
        reason: InputError | None = None
        for path, opener in members:
            path = path if path.isprintable() else ascii(path)
            unwanted = names.is_never_data(path) or (names.is_array_file(path) and not reads_arrays)
            if opener is None or unwanted:
                passed_over.append(path)
                continue
            name = os.path.join(holder, path) if in_folder else f"{holder}:{path}"
            with ExitStack() as stack:
                with reporting_damage(name):
                    stream = Stream(stack.enter_context(opener()), name)
                tables: Any = self._of_stream(stream, location.within(path))
                stack.enter_context(closing(tables))
                table = self._first_table(tables, path, in_folder)
                if isinstance(table, InputError):
                    passed_over.append(path)
                    reason = reason or table
                    continue
                count += 1
                if table.width:
                    first = first or table
                    self._check_is_a_part(table, first, in_folder)
                yield table
                yield from tables
        if not count:
            others = f", only {', '.join(map(shown, passed_over[:5]))}" if passed_over else ""
            raise reason or InputError(f"holds no data file{others}", holder)
        if count > 1:
            self._note(f"read {count:,} files in {holder}")
        if passed_over:
            self._note(f"passed over in {holder}: {', '.join(passed_over)}")

    def _first_table(
        self, tables: Iterator[Table], path: str, in_folder: bool
    ) -> Table | InputError:
        """Or why a member whose name casts doubt on it is no contact list."""
        doubtful = names.is_seldom_data(path)
        try:
            table = next(tables)
            if doubtful and not holds_contacts(table, self._options):
                if table.width and not isinstance(self._options, VertexTableOptions):
                    plan_table(table, self._options, None)  # which may know the reason
                return InputError("holds no contacts", table.file)
        except InputError as error:
            if doubtful and not isinstance(error, DamageError):
                return error
            raise type(error)(
                f"{error.args[0]}; if this is not a file you want, {_way_out(in_folder)}"
                + self._advice(error.file),
                error.file,
                error.line,
                error.value,
            ) from None
        return table

    def _check_is_a_part(self, table: Table, first: Table, in_folder: bool) -> None:
        """Members are parts of one list only where something says that their columns agree."""
        if table is first:
            return
        by_name = self._options.columns is None
        if table.names is not None and first.names is not None:
            if table.names == first.names or (by_name and holds_contacts(table, self._options)):
                return
            problem = "has another header"
        elif table.width != first.width:
            problem = "has another number of columns"
        elif in_folder or not by_name or self._options.time_from is not None:
            return
        else:
            problem = f"has no header in common with it; if they are alike, {columns_advice(table)}"
        raise InputError(
            f"lies beside {first.file}, but {problem}; otherwise {_way_out(in_folder)}"
            + self._advice(table.file, table.names),
            table.file,
        )

    def _advice(self, file: str | None, columns: list[str] | None = None) -> str:
        is_vertex_table = isinstance(self._options, VertexTableOptions)
        return "" if is_vertex_table else vertex_table_advice(file, columns)


def _way_out(in_folder: bool) -> str:
    return "unpack the archive and " * (not in_folder) + "name the files that you want"
