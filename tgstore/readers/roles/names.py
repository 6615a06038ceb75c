"""Which column plays which role, from the options and the usual header names."""

import re
from collections.abc import Sequence

from tgstore.errors import InputError
from tgstore.readers.options import ReadOptions, listed, option, shown

ROLES = ("source", "target", "start", "end", "duration")

_VERTEX = "(node|vertex|user|account|address|subreddit)?(id|name)?"
_TIME = "(time|date|datetime|timestamp|ts|t|at)"
# Patterns for names in lower case with only their letters and digits; an earlier one is preferred.
_USUAL = {
    "source": ["source", f"(source|src|from|sender|caller|origin){_VERTEX}"],
    "target": [
        "target",
        f"(target|tgt|trg|dst|dest|destination|to|receiver|recipient|callee){_VERTEX}",
    ],
    "start": [
        "start",
        f"(start|started|begin){_TIME}?|{_TIME}(start|begin)|onset|validfrom|firstseen",
        "t|ts|time|timestamp|datetime|date|unixts|unixtime|epoch|(contact|event)time|createdat",
        "day|year|timestep|snapshot",
    ],
    "end": [
        "end",
        f"(end|ended|stop|stopped|finish|finished){_TIME}?|{_TIME}(end|stop|finish)"
        "|te|terminus|until|valid(to|until)|lastseen",
    ],
    "duration": ["duration", "dur|(call|trip|contact)?duration(s|sec|secs|seconds)?"],
}
# Names that say which is the source only as a pair.
_TWO_SIDED = [("userid", f"{thing}id") for thing in ("item", "movie", "product", "target")]
_TWO_SIDED += [("user", "item")]
_PAIRS = [("u", "v"), ("u", "i"), ("i", "j"), ("head", "tail"), *_TWO_SIDED]
_PAIRS += [("node1id", "node2id"), ("nodei", "nodej"), ("nodeu", "nodev")]
_PAIRS += [
    (stem + first, stem + second)
    for stem in ("id", "node", "vertex", "user", "person", "v", "n")
    for first, second in ("12", "ab")
]
_LIKE_A_DURATION = re.compile(".*duration.*|dt|deltat")
_LIKE_AN_END = re.compile(
    f"(end|ended|stop|finish){_TIME}?(utc|local|[mun]?s|sec|year|day|step|frame)|{_TIME}to|tf"
)
# A start with one of these names may be only a part of the time, if such a column is beside it.
_FINER = {
    "year": "month|week|dayof(month|year)|hour|.*(date|time|timestamp)",
    "day": "month|hour|minute|.*(date|time|timestamp)",
    "date": "hour|minute|.*(time|timestamp)",
}


def plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def is_two_sided(source: str, target: str) -> bool:
    """Whether the names are those of users and of things, each with its own numbers."""
    return (plain(source), plain(target)) in _TWO_SIDED


def _usual(role: str, names: Sequence[str], taken: Sequence[int] = ()) -> list[int]:
    # A unit in brackets changes nothing, except for a duration, which must be in seconds.
    bare = [name if role == "duration" else re.sub(r"[(\[].{0,20}$", "", name) for name in names]
    bare = [plain(name) for name in bare]
    for pattern in _USUAL[role]:
        found = [
            at for at, name in enumerate(bare) if at not in taken and re.fullmatch(pattern, name)
        ]
        if found:
            return found
    if role not in ("source", "target"):
        return []
    pairs = [pair for pair in _PAIRS if pair[0] in bare and pair[1] in bare]
    sides = {pair[role == "target"] for pair in pairs}
    return [at for at, name in enumerate(bare) if name in sides and at not in taken]


def _named(name: str, names: Sequence[str]) -> list[int]:
    exact = [at for at, other in enumerate(names) if other == name]
    folded = name.strip().casefold()
    return exact or [at for at, other in enumerate(names) if other.strip().casefold() == folded]


def named_roles(names: Sequence[str], options: ReadOptions) -> set[str]:
    """Those of source, target and start that some name suggests."""
    words = [name for name in names if not name[:1].isdigit() and name[:1] not in "-."]
    return {
        role
        for role in ROLES[:3]
        if _usual(role, words)
        or (getattr(options, role) is not None and _named(str(getattr(options, role)), names))
    }


def find_column(name: str, names: Sequence[str], asked_by: str, file: str | None) -> int:
    found = _named(name, names)
    if len(found) == 1:
        return found[0]
    if found:
        problem = f"is the name of {len(found)} columns; rename them with {option('columns')}"
    else:
        problem = f"is not among the columns: {listed(names)}"
    raise InputError(f"{shown(name)}, given in {option(asked_by)}, {problem}", file, value=name)


def find_roles(names: Sequence[str], options: ReadOptions, file: str | None) -> dict[str, int]:
    """Map source, target, start and at most one of end and duration to their columns."""
    roles = {
        role: find_column(str(getattr(options, role)), names, role, file)
        for role in ROLES
        if getattr(options, role) is not None
    }
    for role in ROLES:
        has_length = options.lasts is not None or "end" in roles or "duration" in roles
        if role in roles or (role in ("end", "duration") and has_length):
            continue
        found = _usual(role, names, list(roles.values()))
        found = [at for at in found if names[at] not in options.attributes] or found
        if len(found) == 1 and options.columns is None:
            found += _rivals(role, found[0], names, list(roles.values()), options)
        if len(found) > 1:
            raise InputError(
                f"each of the columns {listed([names[at] for at in found])} could be the {role}; "
                f"choose with {option(role, names[found[0]])} or the like",
                file,
            )
        if found:
            roles[role] = found[0]
    missing = [role for role in ROLES[:3] if role not in roles]
    if missing:
        raise InputError(
            f"cannot tell which column is the {' or the '.join(missing)} among {listed(names)}; "
            f"give {' and '.join(map(option, missing))}, or rename all with {option('columns')}",
            file,
        )
    if roles["source"] == roles["target"]:
        raise InputError(f"{option('source')} and {option('target')} name the same column", file)
    if len(roles) == 3 and options.lasts is None:
        _refuse_unused_end(names, roles, options, file)
    return {role: roles[role] for role in ROLES if role in roles}


def _rivals(
    role: str, chosen: int, names: Sequence[str], taken: list[int], options: ReadOptions
) -> list[int]:
    """The columns that cast doubt on `chosen`, though its name is the more usual."""
    bare = [plain(name) for name in names]
    if role == "start" and bare[chosen] in _FINER:
        taken = taken + [at for at, name in enumerate(names) if name in options.attributes]
        taken += _usual("end", names) + _usual("duration", names)
        finer = _FINER[bare[chosen]]
        return [at for at, name in enumerate(bare) if at not in taken and re.fullmatch(finer, name)]
    if role in ROLES[:2] and bare[chosen] == role and not {"source", "target"} <= set(bare):
        # Alone, it may be where a record came from, or what a model is to predict.
        return _usual(role, names, [*taken, chosen])
    return []


def _refuse_unused_end(
    names: Sequence[str], roles: dict[str, int], options: ReadOptions, file: str | None
) -> None:
    for at, name in enumerate(names):
        unused = at not in roles.values() and name not in options.attributes
        role = "duration" if _LIKE_A_DURATION.fullmatch(plain(name)) else "end"
        if unused and (role == "duration" or _LIKE_AN_END.fullmatch(plain(name))):
            raise InputError(
                f"the column {shown(name)} may say when contacts end; give {option(role, name)} "
                f"if it is in the unit of the start (seconds beside dates), or "
                f"{option('lasts', 0)} to store events",
                file,
                value=name,
            )
