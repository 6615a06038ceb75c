"""From the head of a text file: its delimiter, its header, and where its rows begin."""

import re
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from tgstore.errors import InputError
from tgstore.readers.cells.shapes import is_date, is_number
from tgstore.readers.delimited.encoding import decode_name
from tgstore.readers.delimited.records import (
    INTEGER,
    NUMBER,
    SPACES,
    Quoted,
    Record,
    UnfinishedError,
    count_lines,
    is_blank,
    is_marked,
    is_prose,
    like_a_time,
    split_records,
)
from tgstore.readers.delimited.vertex_header import below_titles, header_of, width_of
from tgstore.readers.limits import MOST_COLUMNS
from tgstore.readers.options import ReadOptions, VertexTableOptions, shown
from tgstore.readers.roles.hints import file_time_advice
from tgstore.readers.roles.names import are_numbered, named_roles, opposites, plain
from tgstore.readers.roles.vertex_table import id_columns
from tgstore.readers.table import SAMPLE_ROWS, Konect

# The rarer a character is inside a value, the earlier it is tried.
_DELIMITERS = (b"\t", b";", b"|", b",", SPACES)
_TITLE_ROWS = 30
_KONECT = re.compile(rb"\s*%\s*(sym|asym|bip)\b[ \t]*([\w-]*)")
_ZEEK = re.compile(rb"(?:#\w+[ \t].*\n)*?#fields\t([^\r\n]*)\r?\n(?:#types\t.*\n)?")
_EXCEL_SEPARATOR = re.compile(rb'"?sep=([\t;|,:~^])"?[\r\n]')
_NAME = re.compile(rb"(?i)(?!(n/?a|nan|nat|null|none)$)[a-z_\x80-\xff]")
_DATE_THEN_CLOCK = re.compile(rb"(\d[-/.]\d\d?[-/.]\d{1,4}) (?=\d\d?:\d\d)")
_CLOCK_THEN_HALF = re.compile(rb"(T\d\d?:[\d:.]+) (?=[AaPp][Mm](\s|$))")


@dataclass
class Dialect:
    """Rows have `width` fields, of which the last `padding` are empty; or more, if `ragged`."""

    delimiter: bytes = SPACES
    quotes: bool = True  # they enclose fields
    names: list[str] | None = None
    header: Record | None = None  # which `cat` may have repeated
    unset: bytes | None = None  # how a null is written, if not only as nothing
    width: int = 0
    padding: int = 0
    ragged: bool = False
    numbered: bool = False  # every row of the sample begins with an integer
    joins_clock: bool = False  # the space in "2024-01-31 12:00" delimits nothing
    first_line: int = 0  # of the rows, from 0
    rows: list[list[bytes]] = field(default_factory=list)  # a sample
    quoted: set[int] = field(default_factory=set)
    unseen: set[int] = field(default_factory=set)  # empty so far, so quoted or not is still open
    konect: Konect | None = None
    notes: list[str] = field(default_factory=list)


class Head(NamedTuple):
    """The first lines of a file, or if `final` all. Its path gives the `supplied` roles."""

    text: bytes
    final: bool
    file: str
    supplied: set[str]
    quotes: bool

    @property
    def least_width(self) -> int:
        return max(1, 3 - len(self.supplied))


class _Sample:
    """The head as one delimiter splits it."""

    def __init__(self, head: Head, delimiter: bytes) -> None:
        self.head = head
        self.delimiter = delimiter
        self.comments: list[Record] = []
        self.rows: list[Record] = []
        with suppress(UnfinishedError):
            for record in split_records(head.text, delimiter, head.final, head.quotes):
                if is_marked(record) and not self._may_be_row(record):
                    self.comments.append(record)
                elif not is_blank(record) and not _EXCEL_SEPARATOR.match(record.text + b"\n"):
                    self.rows.append(record)
                    if len(self.rows) == SAMPLE_ROWS:
                        break
        self.timed = [row for row in self.rows if _has_time(row)]
        self.timeless = "start" in head.supplied and 2 * len(self.timed) < len(self.rows)
        if self.timeless:
            self.timed = self.rows
        widths = Counter(len(_fields(row)) for row in self.timed)
        widths = Counter({w: count for w, count in widths.items() if w >= head.least_width})
        self.width, count = widths.most_common(1)[0] if widths else (0, 0)
        self.share = count / max(1, len(self.rows) - (self.rows[:1] != self.timed[:1]))

    def _may_be_row(self, marked: Record) -> bool:
        """Above the rows, where their width is not yet known, only a time tells."""
        needs_no_time = "start" in self.head.supplied and self.delimiter != SPACES
        has_fields = needs_no_time and len(_fields(marked)) > 1
        if has_fields and len(named_roles(_names(_fields(marked)), ReadOptions())) > 0:
            return False
        return not is_prose(marked.text) and (has_fields or _has_time(marked))

    def is_alone(self, row: Record) -> bool:
        """Whether none of its cells is in another row, but for repeats of the whole row."""
        others = {cell for other in self.rows if other.text != row.text for cell in _fields(other)}
        return not any(others.intersection(_fields(row)))

    def known_header(self, options: ReadOptions) -> Record | None:
        """The row that names a source, a target and a start."""
        found = [
            row
            for row in self.rows[:_TITLE_ROWS]
            if self.head.least_width <= len(_fields(row)) <= MOST_COLUMNS
            and len(named_roles(_names(_fields(row)), options) | self.head.supplied) == 3
        ]
        widths = {self.width, len(_fields(self.rows[-1])) if self.rows else 0}
        fitting = [row for row in found if len(_fields(row)) in widths]
        if self.delimiter == SPACES:  # a title may well hold "from", "to" and "date"
            found = [row for row in found if row is self.rows[0] and len(_fields(row)) <= 6]
        return next(iter(fitting + found), None)


def join_clocks(text: bytes) -> bytes:
    """Take the spaces out of `1/31/2024 9:05 PM`, where spaces delimit."""
    parts = re.split(rb'((?<!\S)"(?:[^"\r\n]|"")*"(?!\S))', text) if b'"' in text else [text]
    parts[::2] = [
        _CLOCK_THEN_HALF.sub(rb"\1", _DATE_THEN_CLOCK.sub(rb"\1T", p)) for p in parts[::2]
    ]
    return b"".join(parts)


def _fields(record: Record) -> list[bytes]:
    return record.fields or []


def _bare(cell: bytes) -> bytes:
    return b'""' if isinstance(cell, Quoted) else cell


def _has_time(record: Record) -> bool:
    return any(map(like_a_time, _fields(record)[:MOST_COLUMNS]))


def _names(fields: list[bytes]) -> list[str]:
    return [decode_name(name).strip() for name in fields]


def detect(head: Head, options: ReadOptions, delimiter: bytes | None = None) -> Dialect:
    """With no rows the width is 0."""
    if zeek := _ZEEK.match(head.text):
        return _zeek_dialect(head, zeek)
    file = head.file
    if isinstance(options, VertexTableOptions):
        return _vertex_dialect(head, options, delimiter)
    sample, header = _choose_sample(head, options, delimiter)
    joins_clock = False
    if sample.delimiter == SPACES and _DATE_THEN_CLOCK.search(head.text):
        named = len(options.columns or (_fields(header) if header else ()))
        # Only where the space did split a date from its clock, and no name is there for the clock.
        split = [_fields(row) for row in sample.rows]
        split = [row for row in split if _DATE_THEN_CLOCK.search(b" ".join(map(_bare, row)))]
        if split and named != len(split[0]):
            joins_clock = True
            sample = _Sample(head._replace(text=join_clocks(head.text)), SPACES)
            header = sample.known_header(options)
    dialect = Dialect(sample.delimiter, head.quotes, joins_clock=joins_clock)
    header = header or _unknown_header(sample, options)
    rows = [row for row in sample.rows if header is None or row.line > header.line]
    firsts = [_fields(row)[0].strip() for row in rows if row.fields and not is_marked(row)]
    dialect.numbered = bool(firsts) and all(map(INTEGER.fullmatch, firsts))
    if header is not None:
        dialect.names, dialect.header = _names(_fields(header)), header
        if options.columns is not None:
            dialect.notes.append(f"{shown(header.text)} was taken for a header")
        titles = [row for row in sample.rows if row.line < header.line]
        dialect.notes += _title_notes(titles, rows, file)
        dialect.first_line = header.line + header.lines
    else:
        while dialect.numbered and is_marked(rows[0]) and not _is_tagged_row(rows[0], rows[-1]):
            sample.comments.append(rows.pop(0))
        dialect.first_line = rows[0].line if rows else len(head.text.splitlines())
        dialect.notes += _headerless_notes(sample, rows, dialect.first_line)
    dialect.rows = [row.fields for row in rows if row.fields]
    if konect := _KONECT.match(head.text):
        plus_signs = any(row[2:3] == [b"+1"] for row in dialect.rows)
        dialect.konect = Konect(konect[1].decode(), konect[2].decode(), plus_signs)
    elif header is None:
        above = [comment for comment in sample.comments if comment.line < dialect.first_line]
        dialect.names = _commented_header(above, sample, options)
    # KONECT leaves out the last fields of an edge whose time is not known.
    has_times = dialect.konect and any(len(row) == 4 for row in dialect.rows)
    _measure(dialect, 4 if has_times else sample.width, head.least_width, options)
    return _finished(dialect, file)


def _vertex_dialect(head: Head, options: ReadOptions, delimiter: bytes | None) -> Dialect:
    """With no delimiter in sight, each line is an id."""
    head = head._replace(supplied={"start", "target"})
    if declared := _EXCEL_SEPARATOR.match(head.text):
        delimiter = declared[1]
    samples = [_Sample(head, each) for each in ([delimiter] if delimiter else _DELIMITERS)]
    firsts = {each: each.rows[:1] for each in samples}
    for each in samples:
        each.rows = below_titles(each.rows, options)
    sample = next((each for each in samples if width_of(each.rows, options) > 1), samples[0])
    header = header_of(sample.rows, options)
    rows, dialect = sample.rows[header is not None :], Dialect(sample.delimiter, head.quotes)
    dialect.first_line = rows[0].line if rows else len(head.text.splitlines())
    if header is not None:
        dialect.names, dialect.header = _names(_fields(header)), header
        dialect.first_line = header.line + header.lines
        if firsts[sample] != [header]:
            dialect.notes.append(
                f"passed over the vertex table's title, {shown(firsts[sample][0].text)}"
            )
        if not id_columns(dialect.names, options.vertex_id):
            dialect.notes.append(f"{shown(header.text)} was taken for the vertex table's header")
    dialect.rows = [row.fields for row in rows if row.fields]
    dialect.numbered = bool(dialect.rows) and all(INTEGER.fullmatch(r[0]) for r in dialect.rows)
    _measure(dialect, width_of(sample.rows, options), 1, options)
    return _finished(dialect, head.file)


def _finished(dialect: Dialect, file: str) -> Dialect:
    if max([dialect.width, *map(len, dialect.rows[:1])]) > MOST_COLUMNS:
        raise InputError(f"has more than {MOST_COLUMNS:,} columns, which is the limit", file)
    if dialect.header is not None:
        _find_quoted_columns(dialect)
    return dialect


def _zeek_dialect(head: Head, zeek: re.Match[bytes]) -> Dialect:
    names = _names(zeek[1].split(b"\t"))
    unset = re.search(rb"#unset_field\t(\S+)", zeek[0])
    dialect = Dialect(
        b"\t", head.quotes, names, unset=unset[1] if unset else b"-", width=len(names)
    )
    dialect.first_line = count_lines(zeek[0])
    lines = head.text[zeek.end() :].splitlines()[:SAMPLE_ROWS]
    rows = (line.split(b"\t") for line in lines if not line.startswith(b"#"))
    dialect.rows = [[cell * (cell != dialect.unset) for cell in row] for row in rows]
    return dialect


def _choose_sample(
    head: Head, options: ReadOptions, delimiter: bytes | None
) -> tuple[_Sample, Record | None]:
    text, least = head.text, head.least_width
    if declared := _EXCEL_SEPARATOR.match(text):
        delimiter = declared[1]
    delimiters = [delimiter] if delimiter else [d for d in _DELIMITERS[:-1] if d in text] + [SPACES]
    if not delimiter and text.count(b"\t") == text.count(b",\t") + text.count(b";\t"):
        delimiters = [delimiter for delimiter in delimiters if delimiter != b"\t"]  # only padding
    samples = [_Sample(head, delimiter) for delimiter in delimiters]
    for sample in samples:
        if header := sample.known_header(options):
            return sample, header
    best = next((s for s in samples if s.share > 0.5), max(samples, key=lambda s: s.share))
    if samples[-1].share >= best.share and _is_really_spaced(best, samples[-1]):
        best = samples[-1]
    if not best.width:
        # With no time in sight, a header or the first row's error says more than a refusal here.
        best = max(samples, key=lambda s: min(3, len(_fields(s.rows[0]))) if s.rows else 0)
        first = best.rows[0] if best.rows else None
        if first and (len(_fields(first)) < least or b"\0" in first.text):
            raise InputError(
                f"{shown(first.text)} is not a row of a source, a target and a time, separated by "
                "commas, tabs, semicolons, bars or spaces"
                + file_time_advice(head.file)
                * (len(_fields(first)) == 2),
                head.file,
                first.line + 1,
                decode_name(first.text[:200]),
            )
    return best, None


def _is_really_spaced(chosen: _Sample, spaced: _Sample) -> bool:
    """Whether spaces delimit too: tabs mixed with them, or the commas are decimal ones."""
    words = [word for row in spaced.timed for word in _fields(row)]
    if chosen.delimiter == b",":
        return all(NUMBER.fullmatch(word) for word in words if b"," in word)
    if chosen.delimiter == b"\t" and all(map(NUMBER.fullmatch, words)):
        return any(b" " in cell.strip() for row in chosen.timed for cell in _fields(row))
    return False


def _is_header_with_numbers(sample: _Sample, options: ReadOptions) -> bool:
    """Whether the first row is a header, though it may hold a number, as pandas' `,0,1,2` does."""
    if not sample.rows or not 2 <= len(_fields(sample.rows[0])) <= MOST_COLUMNS:
        return False
    names = _names(_fields(sample.rows[0]))
    if names[0] in ("", "Unnamed: 0") and len(names) > 2 and are_numbered(names[1:]):
        return True
    below = [_fields(row) for row in sample.rows[1:] if len(_fields(row)) == len(names)]
    if are_numbered(names):
        if names[0] != "0" or sample.delimiter == SPACES:
            return names[0] != "0"
        labels = any(_are_all(lambda cell: not is_number(cell), below, at) for at in (0, 1))
        times = _are_all(lambda cell: is_date(cell) or re.match(r"\d{9}", cell), below, 2)
        return len(names) > 4 or labels or times
    words = [at for at, name in enumerate(names) if not like_a_time(name.encode())]
    named = named_roles(names, options) >= {"source", "target"}
    return named and len(below) > 1 and all(_are_all(is_number, below, at) for at in words)


def _are_all(looks_so: Callable[[str], object], rows: list[list[bytes]], at: int) -> bool:
    cells = [decode_name(row[at]).strip() for row in rows if len(row) > at]
    return bool(cells) and all(map(looks_so, cells))


def _headerless_notes(sample: _Sample, rows: list[Record], first_line: int) -> list[str]:
    notes = [
        f"{shown(comment.text)} was taken for a comment"
        for comment in sample.comments
        if rows and comment.line < first_line and not is_prose(comment.text)
        if _shape(comment)[1:] == _shape(rows[0])[1:]
    ][:1]
    first = _names(_fields(rows[0])) if rows else []
    if are_numbered(first) and sample.delimiter != SPACES:
        notes.append("the first row was read as a contact, though pandas writes such a header")
    elif first and sample.timeless and not any(map(str.isdigit, "".join(first))):
        notes.append(f"the first row, {shown(rows[0].text)}, was read as a contact")
    return notes


def _unknown_header(sample: _Sample, options: ReadOptions) -> Record | None:
    """A row of words just above the first row that has a time."""
    if _is_header_with_numbers(sample, options):
        return sample.rows[0]
    if sample.timeless:  # only its names can tell
        return sample.rows[0] if _are_names(sample.rows[0], sample, options) else None
    full = [row for row in sample.timed if len(_fields(row)) == sample.width]
    above = [row for row in sample.rows if row.line < full[0].line] if full else sample.rows[:1]
    if not above or len(above) > _TITLE_ROWS:
        return None
    row = above[-1]
    if _has_time(row) or len(_fields(row)) < max(sample.head.least_width, sample.width - 1):
        return None
    if options.columns is None or len(_fields(row)) > MOST_COLUMNS:
        return row
    # The file need not have a header, so this could be a contact with a bad time.
    named = len(named_roles(_names(_fields(row)), options)) > 1 or _are_names(row, sample, options)
    return row if named or (full and _stands_apart(row, full, sample, options)) else None


def _are_names(row: Record, sample: _Sample, options: ReadOptions) -> bool:
    """Whether its words echo those of `columns`, or are opposites like `prev` and `curr`."""
    words = [plain(name) for name in _names(_fields(row)[:MOST_COLUMNS])]
    echoes = set(words) & set(map(plain, options.columns or ())) - {""}
    return len(echoes) > 1 or bool(opposites(words, surely_names=False) and sample.is_alone(row))


def _stands_apart(row: Record, below: list[Record], sample: _Sample, options: ReadOptions) -> bool:
    """Whether it has words above columns of numbers or times, and is no contact with a bad time."""
    if sum(map(like_a_time, _fields(below[0]))) >= sample.head.least_width:
        return True
    columns = zip(*map(_fields, below), strict=True)
    for cell, column, name in zip(_fields(row), columns, options.columns or (), strict=False):
        are_times = any(column) and all(like_a_time(each) for each in column if each.strip())
        if are_times and _NAME.match(cell.strip()) and plain(name) not in ("source", "target"):
            may_be_bad = named_roles([name], options) and not named_roles(_names([cell]), options)
            if not may_be_bad or sample.is_alone(row):
                return True
    return False


def _shape(record: Record) -> list[bool]:
    return [like_a_time(cell) for cell in _fields(record) if cell.strip()]


def _is_tagged_row(marked: Record, row: Record) -> bool:
    """Above rows of integers, `#tag 7 5` is one more; `#1 7 5` and `#nodes 3 edges 2` are not."""
    commented_out = INTEGER.fullmatch(_fields(marked)[0].strip().lstrip(b"#%"))
    alike = len(_fields(marked)) == len(_fields(row)) and _shape(marked)[2:3] == _shape(row)[2:3]
    return alike and not commented_out


def _title_notes(titles: list[Record], rows: list[Record], file: str) -> list[str]:
    for title in titles:
        if _has_time(title) and not is_marked(title) and _shape(title) in map(_shape, rows[:20]):
            raise InputError(
                f"{shown(title.text)} looks like a contact but stands above the header; "
                "move the header to the top, or start this line with '# '",
                file,
                title.line + 1,
                decode_name(title.text),
            )
    if not titles:
        return []
    return [f"passed over {len(titles)} line(s) above the header, from {shown(titles[0].text)}"]


def _commented_header(
    comments: list[Record], sample: _Sample, options: ReadOptions
) -> list[str] | None:
    """Names behind a comment mark, as in `# FromNodeId ToNodeId Time`."""
    for comment in sorted(comments, reverse=True)[:_TITLE_ROWS]:
        text = re.sub(rb"^[#% ]+(\w+( \w+)?: *)?", b"", comment.text)
        for delimiter in dict.fromkeys((sample.delimiter, b",", b"\t", SPACES)):
            fields = next((_fields(record) for record in split_records(text, delimiter)), [])
            if sample.head.least_width <= len(fields) <= MOST_COLUMNS and not any(
                map(like_a_time, fields)
            ):
                names = _names(fields)
                roles = named_roles(names, options)
                # One name is enough if it puts the time where a guess would not.
                elsewhere = named_roles(names[:2] + names[3:], options) - sample.head.supplied
                telling = len(roles) > 1 or "start" in elsewhere
                if telling and (len(names) == sample.width or _has_features(names)):
                    return names
    return None


def _has_features(names: list[str]) -> bool:
    """JODIE's header has one name, or none, for any number of feature columns."""
    last = plain(names[-1])
    return last.endswith(("features", "featurelist")) or "statelabel" in map(plain, names)


def _measure(dialect: Dialect, usual_width: int, least: int, options: ReadOptions) -> None:
    rows, names = dialect.rows, dialect.names
    usual = [row for row in rows if len(row) == usual_width]
    if names is not None and _has_features(names) and not isinstance(options, VertexTableOptions):
        dialect.ragged = True
        dialect.width = min(len(names), max(len(names) - 1, usual_width))
        del names[dialect.width :]
        return
    if names is not None and usual and usual_width == len(names) + 1:
        # R writes no name above its row names.
        firsts = [row[0] for row in usual]
        counted = firsts == [b"%d" % (number + 1) for number in range(len(firsts))]
        if counted and all(isinstance(first, Quoted) for first in firsts):
            names.insert(0, "")
    if names is None:
        dialect.width = filled = usual_width or (len(rows[0]) if rows else 0)
        least = max(least, len(options.columns or ()))
        while usual and filled > least and not any(row[filled - 1].strip() for row in usual):
            filled -= 1
        dialect.padding = dialect.width - filled
        if dialect.padding and options.columns is None:
            dialect.notes.append("the empty last column was passed over, and not read as the end")
        return
    while (
        len(names) > 1
        and not names[-1]
        and not any(b"".join(row[len(names) - 1 :]).strip() for row in usual)
    ):
        names.pop()
    dialect.width = len(names)
    if usual and not any(cell.strip() for row in usual for cell in row[len(names) :]):
        dialect.padding = max(0, usual_width - len(names))
        dialect.width += dialect.padding


def _find_quoted_columns(dialect: Dialect) -> None:
    """The columns that are always quoted, in a file that leaves some number or date bare."""
    rows = [row for row in dialect.rows if len(row) == dialect.width]
    quoted, bare = set(), set()
    for row in rows:
        for at, cell in enumerate(row):
            if isinstance(cell, Quoted):
                quoted.add(at)
            elif cell.strip():
                bare.add(at)
    if any(like_a_time(row[at]) for row in rows[:5] for at in bare):
        dialect.quoted = quoted - bare
        dialect.unseen = set(range(dialect.width)) - quoted - bare
