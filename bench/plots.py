"""Pictures of space against time, with a panel for each graph."""

from pathlib import Path

# shape -> structure -> (bits a contact, time) for each sampling period
Panels = dict[str, dict[str, list[tuple[float, float]]]]
MARKERS = "os^Dv*PX"
# system -> (bits a contact, those of its table alone, µs a query), with None where it has none
Points = dict[str, tuple[float, float | None, float | None]]
# Legend, marker and colour; the colours stay apart for the colour-blind.
STYLES = {
    "default": ("tgstore, default", "o", "#0072B2"),
    "speed": ('tgstore, "speed"', "^", "#009E73"),
    "size": ('tgstore, "size"', "v", "#56B4E9"),
    "sqlite": ("SQLite", "s", "#D55E00"),
    "duckdb": ("DuckDB", "D", "#E69F00"),
    "numpy": ("NumPy in RAM", "P", "#CC79A7"),
    "parquet": ("Parquet, size alone", "", "#777777"),
}


def size_against_time(panels: dict[str, Points], path: Path) -> None:
    """Every layout and peer, on logarithmic axes that all panels share."""
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D
    from matplotlib.ticker import LogLocator, NullFormatter

    # The legend takes the place of one more panel.
    columns = min(len(panels) + 1, 4)
    rows = len(panels) // columns + 1
    figure = Figure(figsize=(2.5 * columns + 0.4, 2.5 * rows + 0.5), layout="constrained")
    grid = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
    legend = {}
    for axes, (graph, points) in zip(grid, panels.items(), strict=False):
        for system, (bits, alone, micros) in points.items():
            name, marker, colour = STYLES[system]
            if micros is None:
                legend[name] = axes.axvline(bits, color=colour, linestyle=":")
            else:
                (legend[name],) = axes.plot(bits, micros, marker, color=colour, markersize=7)
                if alone:
                    axes.plot([alone, bits], [micros] * 2, "|-", color=colour, linewidth=0.8)
        axes.set(xscale="log", yscale="log")
        axes.set_title(graph, fontsize="medium")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter("{x:,g}")
            axis.set_minor_formatter(NullFormatter())
        axes.tick_params(labelbottom=True, labelsize="small")
        axes.margins(0.08)
        axes.grid(alpha=0.3)
    legend["back to the table alone"] = Line2D([], [], color="#777777", linewidth=0.8)
    for axes in grid[len(panels) :]:
        axes.set_axis_off()
    grid[len(panels)].legend(legend.values(), legend, loc="center", frameon=False)
    figure.supxlabel("bits a contact", fontsize="medium")
    figure.supylabel("µs a query, geometric mean", fontsize="medium")
    figure.savefig(path, dpi=100)


def space_against_time(panels: Panels, title: str, path: Path) -> None:
    from matplotlib.figure import Figure

    columns = min(len(panels), 4)
    rows = -(-len(panels) // columns)
    figure = Figure(figsize=(3.6 * columns + 1.8, 3 * rows + 0.5), layout="constrained")
    for place, (shape, lines) in enumerate(panels.items(), 1):
        axes = figure.add_subplot(rows, columns, place)
        for marker, (structure, points) in zip(MARKERS, lines.items(), strict=False):
            axes.plot(*zip(*points, strict=True), marker=marker, label=structure)
        axes.set(title=shape, xlabel="bits a contact", yscale="log")
        axes.grid(alpha=0.3)
    figure.supylabel(title)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right center")
    figure.savefig(path, dpi=110)
