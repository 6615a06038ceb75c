"""Wikipedia's link history in one file, and what linked to a page on a date.

    python examples/wikipedia.py build FOLDER wiki.tgs
    python examples/wikipedia.py links wiki.tgs "Alan Turing" 2002-06-01

FOLDER holds one language's yearly lists from WikiLinkGraphs (Consonni, Laniado and Montresor,
2019), such as enwiki.wikilink_graph.2002-03-01.csv.gz. `links` also takes the URL of a store, and
then fetches only the pages of it that the answer needs.
"""

import argparse
import sys
from pathlib import Path

import tgstore


def build(folder: str, store: str) -> None:
    lists = sorted(Path(folder).glob("*.wikilink_graph.*.csv*"))
    languages = {path.name.partition(".")[0] for path in lists}
    if len(languages) != 1:  # each language numbers its pages on its own
        sys.exit(f"{folder} must hold the lists of one language, and has {sorted(languages)}")
    report = tgstore.build(
        lists,
        store,
        source="page_id_from",
        target="page_id_to",
        time_from="filename",
        lasts="next",  # a link lasts until the next list,
        coalesce=True,  # and is one contact for as long as every list has it
        vertex_attributes={"title": ("page_title_from", "page_title_to")},
        optimize="speed",
        progress=sys.stderr.isatty(),
    )
    print(report)


def links(store: str, title: str, date: str) -> None:
    """A page is known by the last title that it had. Several may have had this one last."""
    with tgstore.open(store) as g:
        pages = g.vertices(where={"title": title}).tolist()
        if not pages:
            sys.exit(f"no page is called {title!r}")
        for page in pages:
            found = g.contacts(target=page, at=date)
            print(f"{len(found):,} pages linked to {title} (page {page}) on {date}")
            titles = g.vertex_attribute("title", found.source)
            times = (column.astype("datetime64[D]").tolist() for column in (found.start, found.end))
            for name, since, until in sorted(
                zip(titles, *times, strict=True), key=lambda row: row[0] or ""
            ):
                print(f"  {name}: from {since}" + (f" until {until}" if until else ""))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    commands = parser.add_subparsers(required=True)
    for run, names in ((build, ("folder", "store")), (links, ("store", "title", "date"))):
        command = commands.add_parser(run.__name__)
        command.set_defaults(run=run)
        for name in names:
            command.add_argument(name)
    arguments = vars(parser.parse_args())
    arguments.pop("run")(**arguments)
