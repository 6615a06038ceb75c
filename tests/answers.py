"""Many answers of one graph, in a form to compare with those of another."""

import numpy as np

import tgstore


def listed(answer):
    if isinstance(answer, tgstore.Contacts):
        return answer.to_arrow().to_pylist().__repr__()
    if isinstance(answer, tuple | list):
        return [listed(part) for part in answer]
    return answer.tolist().__repr__() if isinstance(answer, np.ndarray) else answer


def answers(graph, u, v, a, b, k):
    vertices = graph.vertices()[:80]
    for strategy in ("recent", "uniform"):
        for direction in ("out", "in", "both"):
            for since in (None, a):
                yield graph.sample_neighbors(
                    vertices, b, k, strategy, direction, since=since, seed=5
                )
            if "row" in graph.attributes:
                yield graph.sample_hops(
                    vertices[:9],
                    b,
                    [k, 2],
                    strategy=strategy,
                    direction=direction,
                    seed=5,
                    ties="row",
                )
    for rules in ({}, {"mode": "trip"}, {"start": a, "max_hops": 2}):
        yield graph.earliest_arrival(u, **rules), graph.latest_departure(v, **rules)
        for by in ("arrival", "hops"):
            yield [graph.journey(u, goal, by, **rules) for goal in vertices[:6].tolist()]
            yield graph.journeys(u, by, **rules)
        if "max_hops" not in rules:
            yield graph.journeys(u, "duration", **rules)
    for when in ({}, {"at": a}, {"during": (a, b)}):
        yield graph.snapshot(**when), list(graph.iter_snapshot(**when, batch_size=700))
        for ends in ((), (u,), (None, v), (u, v)):
            yield (
                graph.contacts(*ends, **when),
                list(graph.iter_contacts(*ends, **when, batch_size=700)),
            )
