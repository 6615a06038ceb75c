"""`tgstore inspect FILE` or `tgstore-inspect`: what a store holds, and where its bytes go."""

import json
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from typing import Any

import tgstore
from tgstore.cli import opening
from tgstore.cli.describing import aligned, common_fields, time_of, typed
from tgstore.cli.process import Parser, guarded, say
from tgstore.index.properties import TERM_NAMES
from tgstore.index.store import Store
from tgstore.interop.escaping import escape
from tgstore.query.opening import open_whole
from tgstore.remote.url import locate


def main(argv: Sequence[str] | None = None) -> int:
    return guarded("tgstore-inspect", lambda: _run(argv))


def _run(argv: Sequence[str] | None) -> int:
    parser = Parser(prog="tgstore-inspect", description="Describe a store, and check it.")
    add_arguments(parser)
    parser.add_argument("--version", action="version", version=f"tgstore {tgstore.__version__}")
    return run(parser.parse_args(argv))


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", help="the store, a dataset's folder, or the URL of either"
    )
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument("--verify", action="store_true", help="check every byte and the structure")
    opening.add_threads(parser, "to verify with")
    parser.add_argument(
        "--section",
        metavar="NAME",
        help="print the values of a section or an attribute, or psi or D",
    )
    parser.add_argument(
        "--plot", metavar="FILE.png", help="draw active contacts over time and space by section"
    )
    opening.add_storage_options(parser)


def run(args: Namespace) -> int:
    store = open_whole(locate(args.file, opening.storage_options(args)))
    if not isinstance(store, Store):
        from tgstore.cli import inspect_dataset

        return inspect_dataset.run(store, args)
    facts = describe(store)  # first, as all else changes what is resident
    if args.verify:
        from tgstore.query.verify import verify_store

        verify_store(store, args.threads)
        facts["verified"] = True
    if args.plot is not None:
        from tgstore.cli.plot import plot

        plot(store, args.plot)
        say(f"wrote {args.plot}")
    if args.section is not None:
        from tgstore.cli.sections import print_section

        print_section(store, args.section, args.json)
    else:
        print(json.dumps(facts, indent=2) if args.json else "\n".join(map(escape, _lines(facts))))
    return 0


def describe(store: Store) -> dict[str, Any]:
    container, properties, table = store.container, store.properties, store.vertex_table

    def bits(size: int) -> float | None:
        return round(8 * size / properties.contacts, 3) if properties.contacts else None

    lifetime = [
        time_of(properties.time, key) for key in (properties.first_start, properties.last_end)
    ]
    return {
        "path": container.path,
        "version": container.version,
        "size": container.size,
        "bits_per_contact": bits(container.size),
        "kind": properties.kind,
        "directed": properties.directed,
        "contacts": properties.contacts,
        "vertices": properties.vertices,
        "edges": properties.edges,
        "vertex_type": "string" if properties.labels else "int64",
        "time_type": properties.time.describe(),
        "lifetime": lifetime if properties.contacts else None,
        "terms": properties.terms,
        "optimize": properties.optimize,
        "codec": properties.codec,
        "sample": properties.sample,
        "codecs": {
            name: term.codec for name, term in zip(TERM_NAMES, properties.ring, strict=False)
        },
        "attributes": store.attributes.types,
        "vertex_attributes": table.attributes.types if table else {},
        "vertex_rows": table.rows if table else None,
        "sections": [
            {
                "name": name,
                "offset": offset,
                "size": size,
                "bits_per_contact": bits(size),
                "resident": container.resident(name),
            }
            for name, offset, size in container.sections.values()
        ],
        "verified": False,
    }


def _lines(facts: dict[str, Any]) -> list[str]:
    size, lifetime, attributes = common_fields(facts)
    fields = {
        "file": facts["path"],
        "version": facts["version"],
        "size": size,
        "kind": facts["kind"],
        "contacts": f"{facts['contacts']:,}",
        "vertices": f"{facts['vertices']:,} ({facts['vertex_type']})",
        "edges": f"{facts['edges']:,}",
        "lifetime": lifetime,
        "terms": f"{facts['terms']} ({', '.join(TERM_NAMES[: facts['terms']])})",
        "optimize": facts["optimize"]
        + (", with timelines" if facts["optimize"] == "speed" else ""),
        "codec": f"{facts['codec']}, sample {facts['sample']}"
        + "".join(
            f"; {codec} for {term}"
            for term, codec in facts["codecs"].items()
            if codec != facts["codec"]
        ),
        "attributes": attributes,
    }
    if facts["vertex_rows"] is not None:
        fields["by vertex"] = f"{typed(facts['vertex_attributes'])}; {facts['vertex_rows']:,} rows"
    if facts["verified"]:
        fields["verified"] = "ok: checksums and structure"
    holds = {
        (prefix, str(number)): f"  {name}"
        for prefix, key in (("attribute", "attributes"), ("vertex", "vertex_attributes"))
        for number, name in enumerate(facts[key])
    }
    rows = [("section", "offset", "size", "bits/contact", "resident")]
    for section in facts["sections"]:
        name, offset, size, bits, resident = section.values()
        share = "-" if not size else "unknown" if resident is None else f"{resident / size:.0%}"
        rows.append(
            (name, f"{offset:,}", f"{size:,}", "-" if bits is None else f"{bits:.3f}", share)
        )
    owners = (holds.get(tuple(row[0].split(".")[:2]), "") for row in rows)  # type: ignore[arg-type]
    table = [line + owner for line, owner in zip(aligned(rows), owners, strict=True)]
    return [*(f"{name:<12}{value}" for name, value in fields.items()), "", *table]


if __name__ == "__main__":
    sys.exit(main())
