"""Who spent long enough with an infectious person, and whom they could have reached in turn.

python examples/exposure.py [CONTACTS PERSON ONSET INFECTIOUS_FOR LEAST_EXPOSURE]

Times and lengths are whole numbers, in the unit of the contacts' times.
"""

import sys
import tempfile
from pathlib import Path

import tgstore

SAMPLE = Path(__file__).with_name("calls.csv")


def trace(g, person, onset, infectious_for, least):
    over = onset + infectious_for
    edges, totals = g.weighted_snapshot("duration", during=(onset, over))
    own = (edges == person).any(axis=1)
    exposed = []
    for (u, v), total in zip(edges[own].tolist(), totals[own].tolist(), strict=True):
        other = v if u == person else u
        print(f"{other} spent {total} with {person}{': exposed' if total >= least else ''}")
        if total >= least:
            exposed.append(other)
    if exposed:
        # Whoever catches it from them can pass it on for a while only.
        people, times = g.earliest_arrival(exposed, over, stop_at=person, max_wait=infectious_for)
        for row in times.argsort(kind="stable"):
            if people[row] not in (person, *exposed):
                print(f"{people[row]} could have been reached by {times[row]}")


def main(contacts=SAMPLE, person="ada", onset=0, infectious_for=15, least=11):
    with tempfile.TemporaryDirectory() as folder:
        store = Path(folder, "contacts.tgs")
        tgstore.build(contacts, store, directed=False)
        with tgstore.open(store) as g:
            if g.vertices().dtype != object:
                person = int(person)
            trace(g, person, int(onset), int(infectious_for), int(least))


if __name__ == "__main__":
    main(*sys.argv[1:])
