"""One contact list as a store in each of several layouts."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any, NamedTuple

import tgstore
from bench.settings import Settings, build
from bench.timing import best_of
from bench.workloads import Workload

# The options of `tgstore.build` for each layout.
LAYOUTS: dict[str, dict[str, Any]] = {
    "default": {},
    "speed": {"optimize": "speed"},
    "size": {"optimize": "size"},
}
# The layout that the targets for speed are set on.
JUDGED = "speed"
WARM_UP = 100_000


class Built(NamedTuple):
    graph: tgstore.Graph
    size: int
    seconds: float


def options_of(names: Sequence[str]) -> dict[str, dict[str, Any]]:
    """The named layouts, or all if there is no name."""
    return {name: LAYOUTS[name] for name in names or LAYOUTS}


@contextmanager
def stores(
    settings: Settings, workload: Workload, layouts: Mapping[str, dict], timed_builds: int = 0
) -> Iterator[dict[str, Built]]:
    """Open and preloaded stores, deleted afterwards. Without timed builds, seconds are rough."""
    with settings.scratch() as folder, ExitStack() as opened:
        paths = {name: folder / f"{name}.tgs" for name in layouts}

        def seconds_for(contacts: Workload, rounds: int) -> dict[str, float]:
            data = contacts.data()
            calls = {name: partial(build, data, paths[name], **layouts[name]) for name in layouts}
            return best_of(calls, rounds)

        if timed_builds:
            seconds_for(workload.take(slice(WARM_UP)), 1)
        seconds, built = seconds_for(workload, timed_builds or 1), {}
        for name, path in paths.items():
            graph = opened.enter_context(tgstore.open(path))
            graph.preload()
            built[name] = Built(graph, path.stat().st_size, seconds[name])
        yield built
