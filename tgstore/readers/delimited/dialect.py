"""From the head of a text file: its delimiter, its header, and where its rows begin."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field

from tgstore.errors import InputError
from tgstore.readers.delimited.encoding import decode_name
from tgstore.readers.delimited.records import (
    INTEGER,
    NUMBER,
    SPACES,
    Quoted,
    Record,
    UnfinishedError,
    is_blank,
    is_marked,
    is_prose,
    like_a_time,
    split_records,
)
from tgstore.readers.limits import MOST_COLUMNS
from tgstore.readers.options import ReadOptions, shown
from tgstore.readers.roles.names import named_roles, plain
from tgstore.readers.table import Konect

# The rarer a character is inside a value, the earlier it is tried.
_DELIMITERS = (b"\t", b";", b"|", b",", SPACES)
_SAMPLE_ROWS = 200
_TITLE_ROWS = 30
_KONECT = re.compile(rb"\s*%\s*(sym|asym|bip)\b[ \t]*([\w-]*)")
_EXCEL_SEPARATOR = re.compile(rb'"?sep=([\t;|,:~^])"?[\r\n]')
_DATE_THEN_CLOCK = re.compile(rb"(\d[-/.]\d\d?[-/.]\d{1,4}) (?=\d\d?:\d\d)")
_CLOCK_THEN_HALF = re.compile(rb"(T\d\d?:[\d:.]+) (?=[AaPp][Mm](\s|$))")


@dataclass
class Dialect:
    """Rows have `width` fields, of which the last `padding` are empty; or more, if `ragged`."""

    delimiter: bytes = SPACES
    names: list[str] | None = None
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


class _Sample:
    """The head as one delimiter splits it."""

    def __init__(self, head: bytes, delimiter: bytes, final: bool) -> None:
        self.delimiter = delimiter
        self.comments: list[Record] = []
        self.rows: list[Record] = []
        with suppress(UnfinishedError):
            for record in split_records(head, delimiter, final):
                if is_marked(record) and (is_prose(record.text) or not _has_time(record)):
                    self.comments.append(record)
                elif not is_blank(record) and not _EXCEL_SEPARATOR.match(record.text + b"\n"):
                    self.rows.append(record)
                    if len(self.rows) == _SAMPLE_ROWS:
                        break
        self.timed = [row for row in self.rows if _has_time(row)]
        widths = Counter(len(_fields(row)) for row in self.timed if len(_fields(row)) >= 3)
        self.width, count = widths.most_common(1)[0] if widths else (0, 0)
        self.share = count / max(1, len(self.rows) - (self.rows[:1] != self.timed[:1]))

    def known_header(self, options: ReadOptions) -> Record | None:
        """The row that names a source, a target and a start."""
        found = [
            row
            for row in self.rows[:_TITLE_ROWS]
            if 3 <= len(_fields(row)) <= MOST_COLUMNS
            and len(named_roles(_names(_fields(row)), options)) == 3
        ]
        widths = {self.width, len(_fields(self.rows[-1])) if self.rows else 0}
        fitting = [row for row in found if len(_fields(row)) in widths]
        if self.delimiter == SPACES:  # a title may well hold "from", "to" and "date"
            found = [row for row in found if row is self.rows[0] and len(_fields(row)) <= 6]
        return next(iter(fitting + found), None)


def join_clocks(text: bytes) -> bytes:
    """Take the spaces out of `1/31/2024 9:05 PM`, where spaces delimit."""
    return _CLOCK_THEN_HALF.sub(rb"\1", _DATE_THEN_CLOCK.sub(rb"\1T", text))


def _fields(record: Record) -> list[bytes]:
    return record.fields or []


def _bare(cell: bytes) -> bytes:
    return b'""' if isinstance(cell, Quoted) else cell


def _has_time(record: Record) -> bool:
    return any(map(like_a_time, _fields(record)[:MOST_COLUMNS]))


def _names(fields: list[bytes]) -> list[str]:
    return [decode_name(name).strip() for name in fields]


def detect(head: bytes, final: bool, options: ReadOptions, file: str) -> Dialect:
    """`head` is whole lines, and all of the file if `final`. With no rows the width is 0."""
    sample, header = _choose_sample(head, final, options, file)
    joins_clock = False
    if sample.delimiter == SPACES and _DATE_THEN_CLOCK.search(head):
        named = len(options.columns or (_fields(header) if header else ()))
        # Only where the space did split a date from its clock, and no name is there for the clock.
        split = [_fields(row) for row in sample.rows]
        split = [row for row in split if _DATE_THEN_CLOCK.search(b" ".join(map(_bare, row)))]
        if split and named != len(split[0]):
            joins_clock = True
            sample = _Sample(join_clocks(head), SPACES, final)
            header = sample.known_header(options)
    dialect = Dialect(sample.delimiter, joins_clock=joins_clock)
    header = header or _unknown_header(sample, options)
    rows = [row for row in sample.rows if header is None or row.line > header.line]
    firsts = [_fields(row)[0].strip() for row in rows if row.fields and not is_marked(row)]
    dialect.numbered = bool(firsts) and all(map(INTEGER.fullmatch, firsts))
    if header is not None:
        dialect.names = _names(_fields(header))
        titles = [row for row in sample.rows if row.line < header.line]
        dialect.notes += _title_notes(titles, rows, file)
        dialect.first_line = header.line + 1 + sum(name.count(b"\n") for name in _fields(header))
    else:
        while dialect.numbered and is_marked(rows[0]) and not _is_tagged_row(rows[0], rows[-1]):
            sample.comments.append(rows.pop(0))
        dialect.first_line = rows[0].line if rows else len(head.splitlines())
    dialect.rows = [row.fields for row in rows if row.fields]
    if konect := _KONECT.match(head):
        plus_signs = any(row[2:3] == [b"+1"] for row in dialect.rows)
        dialect.konect = Konect(konect[1].decode(), konect[2].decode(), plus_signs)
    elif header is None:
        above = [comment for comment in sample.comments if comment.line < dialect.first_line]
        dialect.names = _commented_header(above, sample, options)
    # KONECT leaves out the last fields of an edge whose time is not known.
    has_times = dialect.konect and any(len(row) == 4 for row in dialect.rows)
    _measure(dialect, 4 if has_times else sample.width, options)
    if max([dialect.width, *map(len, dialect.rows[:1])]) > MOST_COLUMNS:
        raise InputError(f"has more than {MOST_COLUMNS:,} columns, which is the limit", file)
    if header is not None:
        _find_quoted_columns(dialect)
    return dialect


def _choose_sample(
    head: bytes, final: bool, options: ReadOptions, file: str
) -> tuple[_Sample, Record | None]:
    declared = _EXCEL_SEPARATOR.match(head)
    delimiters = (
        [declared[1]] if declared else [d for d in _DELIMITERS[:-1] if d in head] + [SPACES]
    )
    if not declared and head.count(b"\t") == head.count(b",\t") + head.count(b";\t"):
        delimiters = [delimiter for delimiter in delimiters if delimiter != b"\t"]  # only padding
    samples = [_Sample(head, delimiter, final) for delimiter in delimiters]
    for sample in samples:
        if header := sample.known_header(options):
            return sample, header
    best = next((s for s in samples if s.share > 0.5), max(samples, key=lambda s: s.share))
    if samples[-1].share >= best.share and _is_really_spaced(best, samples[-1]):
        best = samples[-1]
    if not best.width:
        # With no time in sight, a header or the first row's error says more than a refusal here.
        best = max(samples, key=lambda s: len(_fields(s.rows[0])) >= 3 if s.rows else 0)
        if best.rows and (len(_fields(best.rows[0])) < 3 or b"\0" in best.rows[0].text):
            raise InputError(
                f"{shown(best.rows[0].text)} is not a row of a source, a target and a time, "
                "separated by commas, tabs, semicolons, bars or spaces",
                file,
                best.rows[0].line + 1,
                decode_name(best.rows[0].text[:200]),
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


def _unknown_header(sample: _Sample, options: ReadOptions) -> Record | None:
    """A row of words just above the first row that has a time."""
    full = [row for row in sample.timed if len(_fields(row)) == sample.width]
    above = [row for row in sample.rows if row.line < full[0].line] if full else sample.rows[:1]
    if not above or len(above) > _TITLE_ROWS:
        return None
    row = above[-1]
    if _has_time(row) or len(_fields(row)) < max(3, sample.width - 1):
        return None
    if options.columns is None or len(_fields(row)) > MOST_COLUMNS:
        return row
    # The caller says that there is no header, so this could be a contact with a bad time.
    names = _names(_fields(row))
    echoes = {plain(name) for name in names} & {plain(name) for name in options.columns} - {""}
    numbers_below = bool(full) and sum(map(like_a_time, _fields(full[0]))) >= 3
    return row if len(echoes) > 1 or len(named_roles(names, options)) > 1 or numbers_below else None


def _shape(record: Record) -> list[bool]:
    return [like_a_time(cell) for cell in _fields(record) if cell.strip()]


def _is_tagged_row(marked: Record, row: Record) -> bool:
    """Above rows of integers, `#tag 7 5` is one more; `#1 7 5` and `#nodes 3 edges 2` are not."""
    commented_out = INTEGER.fullmatch(_fields(marked)[0].strip()[1:])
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
            if 3 <= len(fields) <= MOST_COLUMNS and not any(map(like_a_time, fields)):
                names = _names(fields)
                roles = named_roles(names, options)
                # One name is enough if it puts the time where a guess would not.
                telling = len(roles) > 1 or "start" in named_roles(names[:2] + names[3:], options)
                if telling and (len(names) == sample.width or _has_features(names)):
                    return names
    return None


def _has_features(names: list[str]) -> bool:
    """JODIE's header has one name, or none, for any number of feature columns."""
    last = plain(names[-1])
    return last.endswith(("features", "featurelist")) or "statelabel" in map(plain, names)


def _measure(dialect: Dialect, usual_width: int, options: ReadOptions) -> None:
    rows, names = dialect.rows, dialect.names
    usual = [row for row in rows if len(row) == usual_width]
    if names is not None and _has_features(names):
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
        least = max(3, len(options.columns or ()))
        while usual and filled > least and not any(row[filled - 1].strip() for row in usual):
            filled -= 1
        dialect.padding = dialect.width - filled
        if dialect.padding and options.columns is None:
            dialect.notes.append("the empty last column was passed over, and not read as the end")
        return
    while not names[-1] and not any(b"".join(row[len(names) - 1 :]).strip() for row in usual):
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
