"""What a file's path says: whether it is data, its Hive partitions, and its time."""

import re
from urllib.parse import unquote

FILE_TIME = "file name"
"""The name of the constant column that holds the time in a file's name."""

_DATA = r"csv|tsv|txt|dat|edges|parquet|arrow|feather|jsonl?|ndjson|xlsx|gz|bz2|xz|zst|zip"
_NEVER_DATA = re.compile(
    r"(?i)(^|/)("
    r"__MACOSX/|_[^/=]*/|\.[^/.]|~\$"  # the folders and files of systems and programs
    r"|(_[^/.]*|thumbs\.db|desktop\.ini)$"
    r"|(read_?me|licen[cs]e|copying|citation|changelog)(\.txt)?$"
    rf"|(readme|meta|ent|rel)\.(?!([^/]*\.)?({_DATA})$)[^/]*$"  # KONECT's side tables
    r")|\.(md|rst|cff|bib|pdf|docx?|html?|png|jpe?g|svg|pkl|crc|py|ipynb|tgs)$"
)
_SELDOM_DATA = re.compile(
    r"(?i)(^|/)(_|read_?me|licen[cs]e|copying|citation|meta|manifest|schema|(ent|rel)\.)[^/]*$"
    r"|\.json$"
)
_YEAR, _MONTH, _DAY = r"[12]\d\d\d", r"0[1-9]|1[0-2]", r"0[1-9]|[12]\d|3[01]"
_CLOCK = r"(?:[T_ -]([01]\d|2[0-3])(?:[-_:.h]?([0-5]\d)(?:[-_:.m]?([0-5]\d))?)?)?"
# Each has the year, the month and so on as its groups, in that order.
_DATES = [
    rf"({_YEAR})[-_.](1[0-2]|0?[1-9])[-_.]({_DAY}|[1-9]){_CLOCK}",
    rf"((?:19|20)\d\d)({_MONTH})({_DAY})(?:[T_ -]?([01]\d|2[0-3])([0-5]\d)([0-5]\d)?)?",
    rf"({_YEAR})[-_.]({_MONTH})(?![-_.]\d)",
]


def is_never_data(path: str) -> bool:
    """Whether a member of a folder or an archive is passed over unopened."""
    return bool(_NEVER_DATA.search(path))


def is_seldom_data(path: str) -> bool:
    """Whether a member is read only if it looks like a contact list."""
    return bool(_SELDOM_DATA.search(path))


def is_array_file(path: str) -> bool:
    return path.lower().endswith((".npy", ".npz"))


def partitions(folders: list[str]) -> dict[str, str | None]:
    """The columns that folders like `year=2024` stand for."""
    pairs = [folder.split("=", 1) for folder in folders if "=" in folder[1:]]
    return {
        unquote(name): None if value == "__HIVE_DEFAULT_PARTITION__" else unquote(value)
        for name, value in pairs
    }


def time_in_path(path: str | None) -> str | None:
    """What may be a time in the name of a file, which may lie in an archive. For hints."""
    name = re.split(r"[/\\:]", path or "")[-1]
    return time_in_name(
        re.sub(r"(?i)(?<![a-z])(part|chunk|shard)[-_.]?\d{1,6}(?![-.]?\d)", "", name)
    )


def time_in_name(name: str, pattern: str | None = None) -> str | None:
    """The one date or number in a file's name, as a cell; or what fits `pattern`."""
    stem = re.sub(r"(\.[A-Za-z][A-Za-z0-9]{0,6})+$", "", name)
    if pattern is not None:
        fitting = re.search(rf"(?i)(?<!\d){pattern}(?!\d)", name)
        return fitting[0] if fitting else None
    for form in _DATES:
        if dates := re.findall(rf"(?<!\d){form}(?!\d)", stem):
            year, month, day, hour, minute, second = (*dates[0], "", "", "", "")[:6]
            date = f"{year}-{month:0>2}-{day or 1:0>2}T{hour:0>2}:{minute:0>2}:{second:0>2}"
            return date if len(dates) == 1 else None
    if either_way := re.search(rf"(?<!\d)\d\d?([-_.])\d\d?\1{_YEAR}(?!\d)", stem):
        return either_way[0].replace("_", "-")
    numbers = re.findall(r"[0-9]+(?:\.[0-9]+)?", stem)
    if len(numbers) > 1:  # the 2 of "v2_007" belongs to a word
        numbers = re.findall(r"(?<![^\W_])[0-9]+(?:\.[0-9]+)?", stem)
    return numbers[0] if len(numbers) == 1 else None
