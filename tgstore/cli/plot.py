"""`tgstore-inspect --plot FILE.png`: active contacts over time, and space by section."""

import io
import os
import warnings
from itertools import pairwise
from typing import Any

import numpy as np

from tgstore.cli.process import UsageError
from tgstore.graph import Graph
from tgstore.graph.base import graph_over
from tgstore.index.properties import TERM_NAMES
from tgstore.index.store import Store
from tgstore.interop.escaping import escape
from tgstore.interop.extras import require
from tgstore.interop.output import open_output
from tgstore.parts.parts import Parts
from tgstore.succinct.arrays import array_range
from tgstore.values.times import FOREVER, clock

_FORMATS = ("png", "svg", "pdf")
_WINDOWS = 200
_MOST_BARS = 24
_DRAWABLE_DATES = clock.from_text("0100-01-01")[0], clock.from_text("9900-01-01")[0]


def plot(store: Store, path: str) -> None:
    format = os.path.splitext(path)[1][1:].lower()
    if format not in _FORMATS:
        raise UsageError(f"--plot takes a file name that ends in .{' or .'.join(_FORMATS)}")
    figure = require("matplotlib.figure", "plot").Figure(figsize=(13, 6), layout="constrained")
    with open_output(path, store.container.path) as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the file's name, in any script
        over_time, by_section = figure.subplots(1, 2, width_ratios=(3, 2))
        name = escape(os.path.basename(store.container.path))
        title = f"{name}: {store.properties.contacts:,} contacts, {store.properties.kind}"
        figure.suptitle(title, parse_math=False)
        _draw_activity(over_time, store)
        _draw_space(by_section, store)
        picture = io.BytesIO()
        figure.savefig(picture, format=format, dpi=110)
        file.write(picture.getbuffer())


def activity(store: Store) -> tuple[np.ndarray, list[int]]:
    """The edges of equal windows over the finite times, and the contacts active in each."""
    edges = _window_edges(store)
    # The last side is left open: no time may exist after the last one, and nothing starts there.
    sides = [*edges[:-1], None]
    with graph_over(Graph, Parts(store)) as graph:
        return edges, [graph.count(during=window) for window in pairwise(sides)]


def _window_edges(store: Store) -> np.ndarray:
    properties, time_type = store.properties, store.properties.time
    extremes = [np.array([properties.last_end] if properties.contacts else [], np.int64)]
    for term in range(2, properties.terms if properties.contacts else 0):
        # Two at each end, as the outermost may be infinite.
        distinct, count = store.term(term).keys, properties.ring[term].symbols
        extremes += [
            array_range(distinct, 0, min(2, count)),
            array_range(distinct, max(0, count - 2), count),
        ]
    keys = np.concatenate(extremes)
    times = time_type.from_keys(keys)
    finite = (keys != FOREVER) & np.isfinite(times)
    if not finite.any():
        return times[:0]
    if time_type.kind == "float":
        first, last = times[finite].min(), times[finite].max()
        share = np.linspace(0, 1, _WINDOWS + 1)
        edges = np.unique(first * (1 - share) + last * share)
        return edges if first < last else np.array([first, first + 1])
    first, last = int(keys[finite].min()), int(keys[finite].max())
    step = (last - first) // _WINDOWS + 1
    ticks = [*range(first, last + 1, step)]
    return np.array([*ticks, min(ticks[-1] + step, FOREVER)]).view(time_type.dtype)


def _draw_activity(axes: Any, store: Store) -> None:
    edges, counts = activity(store)
    axes.set(title="Active contacts over time", xlabel="time")
    axes.set_ylabel(f"contacts active in each of {len(counts)} equal windows")
    if not counts:
        return
    if edges.dtype.kind == "M":
        first, last = (clock.from_numpy(edge) for edge in edges[[0, -1]])
        if _DRAWABLE_DATES[0] < first < last - clock.SECOND < _DRAWABLE_DATES[1]:
            dates = require("matplotlib.dates", "plot")
            edges = dates.date2num(
                [np.datetime64(clock.from_numpy(e) // 10**12, "us") for e in edges]
            )
            axes.xaxis.set_major_locator(locator := dates.AutoDateLocator())
            axes.xaxis.set_major_formatter(dates.AutoDateFormatter(locator))
            axes.tick_params("x", labelrotation=30)
            axes.set_xlabel("time (UTC)" if store.properties.time.zone else "time")
        else:
            axes.set_xlabel(f"time, as a count of {edges.dtype} from 1970")
            edges = edges.view(np.int64)
    if edges.dtype.kind == "i" and int(edges[-1]) - int(edges[0]) < abs(int(edges[0])) >> 32:
        axes.set_xlabel(f"time after {edges[0]}")  # floats could not tell these apart
        edges = edges - edges[0]
    axes.stairs(counts, edges.astype(np.float64), fill=True)
    axes.yaxis.get_major_locator().set_params(integer=True)
    axes.yaxis.set_major_formatter("{x:,.0f}")
    axes.margins(x=0)


def _draw_space(axes: Any, store: Store) -> None:
    container, contacts = store.container, store.properties.contacts
    sizes = sorted(((s.size, s.name) for s in container.sections.values()), reverse=True)
    bars = sizes[:_MOST_BARS]
    if rest := sizes[_MOST_BARS:]:
        bars.append((sum(size for size, _ in rest), f"{len(rest)} others"))
    bars.append((container.size - sum(size for size, _ in sizes), "head and padding"))
    colors = {term: f"C{number}" for number, term in enumerate(TERM_NAMES)}
    drawn = axes.barh(
        range(len(bars)),
        [8 * size / contacts if contacts else size for size, _ in bars],
        color=[colors.get(name.partition(".")[0], "C7") for _, name in bars],
    )
    axes.set_yticks(range(len(bars)), [name for _, name in bars], fontsize=8, parse_math=False)
    axes.bar_label(drawn, fmt="%.2f" if contacts else "%d", padding=2, fontsize=8)
    axes.invert_yaxis()
    axes.margins(x=0.12, y=0.01)
    axes.set_title(f"Space by section: {container.size:,} bytes")
    axes.set_xlabel("bits per contact" if contacts else "bytes")
