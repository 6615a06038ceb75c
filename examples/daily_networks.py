"""Daily degrees and a weighted network for each kind of interaction, with a plot.

python examples/daily_networks.py [STORE ATTRIBUTE]

The store has datetimes, and the attribute names the kind. The plot goes to daily_degrees.png.
"""

import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import tgstore


def made_up_week(path):
    """Thirty people, who talk more as the week goes on, and seldom eat together."""
    n = np.arange(900)
    start = np.datetime64("2024-03-04T08:00", "s") + (19_000 * np.sqrt(n)).astype(int)
    pairs = {"source": n % 30, "target": (n + 1 + n * n % 29) % 30}
    kind = np.where(n % 7, "talk", "meal").astype(object)
    contacts = {**pairs, "start": start, "end": start + 60 * (1 + n % 11), "kind": kind}
    tgstore.build(contacts, path, attributes=["kind"], directed=False)
    return path


def main(store, attribute="kind"):
    with tgstore.open(store) as g:
        days = list(g.windows("1d", align=True))
        kinds = {kind for batch in g.iter_contacts() for kind in batch[attribute].tolist()}
        for kind in sorted(kinds - {None}):
            layer = g.where({attribute: kind})
            means = [layer.degree(during=day).sum() / g.num_vertices for day in days]
            plt.plot([start for start, _ in days], means, marker="o", label=str(kind))
            networks = (layer.to_networkx(during=day, weight="duration") for day in days)
            minutes = [round(network.size("weight") / 60) for network in networks]
            print(f"{kind}: mean degree up to {max(means):.1f}, minutes by day {minutes}")
    plt.ylabel("mean degree")
    plt.legend()
    plt.gcf().autofmt_xdate()
    plt.savefig("daily_degrees.png")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(*sys.argv[1:] or [made_up_week(Path(folder, "week.tgs"))])
