"""What both databases know of their contacts, and the SQL that follows from it.

A row is (u, v, s, e): source, target, start and end.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bench.queries import WINDOWED
from bench.workloads import Workload


class Question(NamedTuple):
    """The columns to return, those that are given, and the sort orders worth a trial."""

    terms: str
    given: str
    orders: tuple[str, ...]


QUESTIONS = {
    "out": Question("v", "u", ("by_edge", "by_source")),
    "in": Question("u", "v", ("by_target",)),
    "has_edge": Question("1", "uv", ("by_edge", "by_source", "by_target")),
    "activated": Question("u, v", "", ("by_start",)),
    "deactivated": Question("u, v", "", ("by_end",)),
    "snapshot": Question("u, v", "", ("by_start", "by_end", "by_edge")),
    "contacts": Question("v, s, e", "u", ("by_edge", "by_source")),
}


def kind_of(query: str) -> str:
    return query.partition("-")[0]


def arity(query: str) -> int:
    return len(QUESTIONS[kind_of(query)].given) + 1 + (query in WINDOWED)


class Lengths(NamedTuple):
    """The least and the greatest length of a contact."""

    shortest: int
    longest: int

    @classmethod
    def of(cls, workload: Workload) -> "Lengths":
        lengths = np.subtract(workload.columns.end, workload.columns.start)
        return cls(int(lengths.min()), int(lengths.max()))

    def conditions(
        self, query: str, order: str, arguments: Sequence[str], span: str = "{}"
    ) -> dict[str, str]:
        """Equivalent WHERE clauses, by name. `span` spells a length of time.

        The longest contact bounds the range to read. Where it is long, the bound only adds work,
        which shows in a query for one vertex.
        """
        kind = kind_of(query)
        given = QUESTIONS[kind].given
        vertices = [f"{term} = {value}" for term, value in zip(given, arguments, strict=False)]
        a, b = arguments[len(given)], arguments[-1]
        started = f"s < {b}" if query in WINDOWED else f"s <= {a}"
        if kind in ("activated", "deactivated"):
            times = {"": f"{'s' if kind == 'activated' else 'e'} = {a}"}
        elif not self.longest:
            term = "e" if order == "by_end" else "s"
            times = {"": f"{term} >= {a} AND {term} < {b}" if a != b else f"{term} = {a}"}
        else:
            # An event is active at the instant at which it starts and ends.
            alive = f"e > {a}" if self.shortest else f"e >= {a} AND (e > {a} OR s = {a})"
            longest = span.format(self.longest)
            bound = f"e <= {b} + {longest}" if order == "by_end" else f"s >= {a} - {longest}"
            times = {"bounded": f"{bound} AND {started} AND {alive}"}
            if given:
                times[""] = f"{started} AND {alive}"
        return {name: " AND ".join([*vertices, time]) for name, time in times.items()}


def plan_name(*parts: str) -> str:
    return ", ".join(filter(None, parts))
