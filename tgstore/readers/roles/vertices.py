"""Which columns are the source and the target."""

from tgstore.errors import OptionError
from tgstore.readers.options import option, shown, together
from tgstore.readers.roles.columns import Columns

_OF_STATNET = "onset|terminus|edgeid|(onset|terminus)censored"
_OF_KNOWLEDGE_GRAPHS = "(rel|relation|relationship|predicate)(id|type|name)?"


def find_vertices(columns: Columns) -> dict[str, int]:
    """Those of the two roles that can be found."""
    roles = {role: at for role, at in columns.chosen.items() if role in ("source", "target")}
    for role in ("source", "target"):
        if role in roles:
            continue
        found = columns.usual(role)
        ends = [at for at, name in enumerate(columns.plain) if name in ("head", "tail")]
        if len(ends) == 2 and set(found) <= set(ends):
            found = [at for at in ends if at not in columns.taken]
            found = [_source_among(columns, *found)] if len(found) == 2 else found
        alone = columns.options.columns is None and not {"source", "target"} <= set(columns.plain)
        if alone and len(found) == 1 and columns.plain[found[0]] == role:
            # It may be where a record came from, or what a model is to predict.
            others = columns.usual(role, unless=found[0].__eq__)
            found += [at for at in others if columns.is_own(at)]
        if found:
            roles[role] = columns.only(role, found)
            columns.taken.add(roles[role])
    if len(roles) == 2 and roles["source"] == roles["target"]:
        raise OptionError(
            f"{option('source')} and {option('target')} name the same column", columns.table.file
        )
    return roles


def _source_among(columns: Columns, first: int, second: int) -> int:
    """An arrow runs from its tail to its head, but a knowledge graph's fact from its head."""
    head, tail = (first, second) if columns.plain[first] == "head" else (second, first)
    evidence = {
        source
        for source, pattern in ((tail, _OF_STATNET), (head, _OF_KNOWLEDGE_GRAPHS))
        if columns.free(pattern)
    }
    names = columns.names
    if len(evidence) == 2:
        raise columns.error(
            "edges may run from the head or from the tail; give "
            f"{together(source=names[head], target=names[tail])} or "
            f"{together(source=names[tail], target=names[head])}"
        )
    source = evidence.pop() if evidence else first  # both conventions write the source first
    other = first + second - source
    columns.notes.append(
        f"edges were taken to run from {shown(names[source])} to {shown(names[other])}; for the "
        f"reverse, give {together(source=names[other], target=names[source])}"
    )
    return source
