"""The usual names of columns. Patterns are for `plain` names."""

import re
from collections.abc import Collection, Sequence

from tgstore.readers.options import ReadOptions
from tgstore.values.times.durations import UNITS

ROLES = ("source", "target", "start", "end", "duration")

_VERTEX = "(node|vertex|user|account|address|subreddit)?(id|name)?"
_TIME = "(time|date|datetime|timestamp|ts|t|at)"
_UNIT = "|".join(sorted({word.lower() for word in UNITS}))
_OF_A_TIME = "(in)?(utc|local|unix|epoch)?([mun]?s|secs?|seconds|(milli|micro|nano)(s|seconds))?"
# Neo4j writes a column's type after its name, and may write a name before START_ID.
_OF_NEO4J = r"(?i)^.*(?=:(start|end)_id$)|(?<=.):(int|long|float|double|(local)?date(time)?)$"
STEMS = {"start": "start|started|begin", "end": "end|ended|stop|stopped|finish|finished"}
# An earlier pattern is preferred.
_USUAL = {
    "source": ["source", f"(source|src|from|sender|caller|origin){_VERTEX}"],
    "target": [
        "target",
        f"(target|tgt|trg|dst|dest|destination|to|receiver|recipient|callee){_VERTEX}",
    ],
    "start": [
        "start",
        f"({STEMS['start']}){_TIME}?|{_TIME}(start|begin)|onset|validfrom|firstseen",
        "t|ts|time|timestamp|datetime|date|unixts|unixtime|epoch|(contact|event)time|createdat",
        "day|year|timestep|snapshot",
        f"({STEMS['start']}){_TIME}?{_OF_A_TIME}",
        f"(t|ts|time|timestamp|datetime|unix(time|timestamp)?|epoch|eventtime|created(at)?){_OF_A_TIME}",
        f"(creation|created?){_TIME}{_OF_A_TIME}|createdon|block(time|timestamp)",
    ],
    "end": [
        "end",
        f"({STEMS['end']}){_TIME}?|{_TIME}(end|stop|finish)|te|terminus|until|valid(to|until)|lastseen",
        f"({STEMS['end']}){_TIME}?(?!s$){_OF_A_TIME}",
    ],
    "duration": [
        "duration",
        "dur|(call|trip|contact)?duration(s|sec|secs|seconds)?",
        f"(dur|(call|trip|contact)?duration)(in)?({_UNIT})",
    ],
}
# Names that say which is the source only as a pair.
_TWO_SIDED = [("userid", f"{thing}id") for thing in ("item", "movie", "product", "target")]
_TWO_SIDED += [("user", "item")]
ZEEK = ("idorigh", "idresph")
_PAIRS = [("u", "v"), ("u", "i"), ("i", "j"), ("head", "tail"), *_TWO_SIDED, ZEEK]
_PAIRS += [("node1id", "node2id"), ("nodei", "nodej"), ("nodeu", "nodev"), ("subject", "object")]
_PAIRS += [("startid", "endid")]  # Neo4j
_PAIRS += [
    (stem + first + suffix, stem + second + suffix)
    for stem in ("id", "node", "vertex", "user", "person", "v", "n")
    for first, second in ("12", "ab")
    for suffix in ("", "id")
]
# What tells two names apart that are otherwise alike. The first is the source, or the earlier.
_DIRECTED = (
    "from/to source/target source/dest source/destination src/dst src/dest src/tgt orig/dest "
    "origin/dest origin/destination start/end begin/end pickup/dropoff prev/curr prev/next "
    "previous/current previous/next sender/receiver sender/recipient who/whom parent/child "
    "buyer/seller lender/borrower winner/loser exporter/importer home/away citing/cited"
)
# Labels differ so by chance: Pug and Dog, user1 and user2. With the third there is no pair.
_FAINT = "pu/do er/ee or/ee 1/2/3 a/b/c"

DELETION = f"(deleted|removed|deletion|removal)({_TIME}|on|utc){_OF_A_TIME}"
"""The end beside a start that is named after a creation."""
LIKE_A_DURATION = ".*duration.*|dt|deltat"
LIKE_AN_END = (
    f"(end|ended|stop|finish){_TIME}?(utc|local|[mun]?s|sec|year|day|step|frame)|{_TIME}to|tf"
)
_UNDONE = (
    "deleted|removed|closed|expire[sd]|expiry|expiration|cancell?ed|terminated|disconnected"
    "|dissolved|revoked|unfollowed|dropoff|checkout|logout|returned|arrival|arrived|deactivated"
)
# These say too little without a word for time beside them.
_UNDOING = f"{_UNDONE}|delet(e|ion)|remov(e|al)|close|expire|cancell?ation|termination|left|leave"
_UNDOING += "|exit|disconnect|dissolution|return|ended|to"
LIKE_AN_UNDOING = f"{_UNDONE}|({_UNDOING})({_TIME}|on){_OF_A_TIME}|{_TIME}(of)?({_UNDOING})"
ACTION = "action|op|operation|change|(action|op|change)type"
LIKE_AN_ACTION = (
    f"{ACTION}|event|(event|edge|link)?(type|kind)|status|state|(link|edge)(state|status)"
)


def plain(name: str) -> str:
    name = re.sub(_OF_NEO4J, "", name) if ":" in name else name
    return re.sub(r"[\W_]", "", name.casefold())


def may_end_contacts(name: str) -> bool:
    """Whether a column of this name would change when the contacts end."""
    patterns = [*_USUAL["end"], LIKE_A_DURATION, LIKE_AN_END, LIKE_AN_UNDOING, LIKE_AN_ACTION]
    return plain(name) != "dt" and bool(re.fullmatch("|".join(patterns), plain(name)))


def usual(role: str, names: Sequence[str], among: Collection[int]) -> list[int]:
    """The columns `among` whose names fit a role best."""
    bare = [_bare(role, name) for name in names]
    for pattern in _USUAL[role]:
        if found := [at for at in among if re.fullmatch(pattern, bare[at])]:
            return found
    if role not in ("source", "target"):
        return []
    sides = {pair[role == "target"] for pair in _PAIRS if pair[0] in bare and pair[1] in bare}
    return [at for at in among if bare[at] in sides]


def fits_only_with_a_unit(role: str, name: str) -> bool:
    """Such a name is too weak to make the end of a column that is kept as an attribute."""
    return role in ("end", "duration") and not re.fullmatch(
        "|".join(_USUAL[role][:-1]), _bare(role, name)
    )


def _bare(role: str, name: str) -> str:
    # What is in brackets after a duration may be a unit that is not known.
    return plain(name if role == "duration" else re.sub(r"[(\[].{0,20}$", "", name))


def opposites(names: Sequence[str], surely_names: bool = True) -> list[tuple[int, int]]:
    """Pairs of `plain` names that differ only as from and to do, or are twice the same id."""
    places: dict[str, list[int]] = {}
    for at, name in enumerate(names):
        places.setdefault(name, []).append(at)
    twice = (at for name, at in places.items() if len(at) == 2 and name.endswith("id"))
    pairs = {(first, second) for first, second in twice if surely_names}
    for sides in (_DIRECTED + f" {_FAINT}" * surely_names).split():
        first, *others = sides.split("/")
        for at, name in enumerate(names):
            for found in re.finditer(first, name[:100]):
                second, *third = (name[: found.start()] + s + name[found.end() :] for s in others)
                if second in places and not places.keys() & third:
                    pairs.add((at, places[second][0]))
    return sorted(pairs)


def are_two_sided(source: str, target: str) -> bool:
    """Whether columns of these names number their vertices separately, as Neo4j's id spaces do."""
    spaces = re.findall(r"(?i):(?:start|end)_id\((\w+)\)", source + target)
    return len(set(spaces)) == 2 or (plain(source), plain(target)) in _TWO_SIDED


def called(name: str, names: Sequence[str]) -> list[int]:
    exact = [at for at, other in enumerate(names) if other == name]
    folded = name.strip().casefold()
    return exact or [at for at, other in enumerate(names) if other.strip().casefold() == folded]


def named_roles(names: Sequence[str], options: ReadOptions) -> set[str]:
    """Those of source, target and start that some name suggests."""
    words = [name for name in names if not name[:1].isdigit() and name[:1] not in "-."]
    return {
        role
        for role in ROLES[:3]
        if usual(role, words, range(len(words)))
        or (getattr(options, role) is not None and called(str(getattr(options, role)), names))
    }


def are_numbered(names: Sequence[str]) -> bool:
    """Whether names only count the columns, like pandas' 0 1 2 or R's V1 V2 V3."""
    stem = re.sub(r"[01]$", "", names[0]) if names else "?"
    return plain(stem) in ("", "v", "x", "c", "f", "col", "column", "field", "var") and any(
        list(names) == [f"{stem}{first + at}" for at in range(len(names))]
        for first in ((0, 1) if stem else (0,))
    )
