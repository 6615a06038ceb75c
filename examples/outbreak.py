"""Who could have been reached from one person in a contact network, and by which chain.

python examples/outbreak.py [CONTACTS PERSON]
"""

import sys
import tempfile
from pathlib import Path

import tgstore

SAMPLE = Path(__file__).with_name("calls.csv")


def main(contacts=SAMPLE, person="bo"):
    with tempfile.TemporaryDirectory() as folder:
        store = Path(folder, "contacts.tgs")
        # A meeting works both ways.
        tgstore.build(contacts, store, directed=False)
        with tgstore.open(store) as g:
            if g.vertices().dtype != object:
                person = int(person)
            people, times = g.earliest_arrival(person)
            print(f"{person} could have reached {len(people) - 1} of {g.num_vertices - 1} others")
            for other in people[times.argsort(kind="stable")][-10:]:
                if other != person:
                    chain = " > ".join(map(str, [person, *g.journey(person, other).target]))
                    print(f"{other} by {times[people.searchsorted(other)]}: {chain}")


if __name__ == "__main__":
    main(*sys.argv[1:])
