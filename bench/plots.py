"""Space against time: one panel for each shape, one line for each structure."""

from pathlib import Path

# shape -> structure -> (bits a contact, time) for each sampling period
Panels = dict[str, dict[str, list[tuple[float, float]]]]
MARKERS = "os^Dv*"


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
