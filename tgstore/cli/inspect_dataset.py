"""`tgstore inspect` on a folder: what a dataset holds, and a row for each part."""

import json
from argparse import Namespace
from typing import Any

from tgstore.cli.describing import aligned, common_fields, time_of, typed
from tgstore.cli.process import UsageError
from tgstore.datasets.dataset import Dataset
from tgstore.interop.escaping import escape
from tgstore.query.opening import dataset_parts

_TIMES = ("first_start", "last_start", "last_end")


def run(dataset: Dataset, args: Namespace) -> int:
    if args.section is not None or args.plot is not None:
        first = dataset.stores[0].container.path
        raise UsageError(f"--section and --plot take one part of a dataset, such as {first}")
    if args.verify:
        from tgstore.query.verify_dataset import verify_dataset

        verify_dataset(dataset, args.threads)
    facts = describe(dataset) | {"verified": args.verify}
    print(json.dumps(facts, indent=2) if args.json else "\n".join(map(escape, _lines(facts))))
    return 0


def describe(dataset: Dataset) -> dict[str, Any]:
    manifest, parts = dataset.manifest, dataset.manifest.parts
    contacts, size = manifest.contacts, manifest.size
    graph = dataset_parts(dataset)
    return {
        "path": dataset.path,
        "version": manifest.version,
        "size": size,
        "bits_per_contact": round(8 * size / contacts, 3) if contacts else None,
        "directed": manifest.directed,
        "contacts": contacts,
        "hidden": manifest.hidden,
        "rows": manifest.rows,
        "vertex_type": "string" if manifest.labels else "int64",
        "time_type": manifest.time.describe(),
        "lifetime": [time_of(manifest.time, key) for key in graph.lifetime] if contacts else None,
        "attributes": manifest.attribute_types,
        "vertex_attributes": graph.vertex_tables.types,
        "vertex_parts": [{"name": part.name, "rows": part.rows} for part in manifest.vertex_parts],
        "options": manifest.options | ({"compact": True} if manifest.compact else {}),
        "keys": list(manifest.keys),
        "parts": [
            {
                "name": part.name,
                "contacts": part.shown,
                "hidden": part.contacts - part.shown,
                "size": part.size,
                "optimize": store.properties.optimize,
                **{
                    name: time_of(manifest.time, getattr(part, name)) if contacts else None
                    for name in _TIMES
                },
            }
            for part, store in zip(parts, dataset.stores, strict=True)
        ],
    }


def _lines(facts: dict[str, Any]) -> list[str]:
    size, lifetime, attributes = common_fields(facts)
    fields = {
        "dataset": facts["path"],
        "version": facts["version"],
        "size": size,
        "kind": "directed" if facts["directed"] else "undirected",
        "parts": f"{len(facts['parts']):,}",
        "contacts": f"{facts['contacts']:,}, from {facts['rows']:,} rows",
        "vertices": facts["vertex_type"],
        "lifetime": lifetime,
        "attributes": attributes,
        "options": ", ".join(f"{n}={value!r}" for n, value in facts["options"].items()) or "none",
    }
    if tables := facts["vertex_parts"]:
        counted = f"{sum(part['rows'] for part in tables):,} rows in {len(tables):,} more part(s)"
        fields["by vertex"] = f"{typed(facts['vertex_attributes'])}; {counted}"
    if facts["hidden"]:
        fields["hidden"] = f"{facts['hidden']:,} contacts, on disk until `tgstore compact`"
    if keys := facts["keys"]:
        fields["keys"] = f"{len(keys):,}, the last {keys[-1]!r}"
    if facts["verified"]:
        fields["verified"] = "ok: checksums and structure of every part"
    rows = [("part", "contacts", "size", "optimize", "first start", "last start", "last end")]
    no_time = "forever" if facts["contacts"] else "-"
    for part in facts["parts"]:
        first, last, end = (no_time if part[name] is None else str(part[name]) for name in _TIMES)
        counts = f"{part['contacts']:,}", f"{part['size']:,}"
        rows.append((part["name"], *counts, part["optimize"], first, last, end))
    return [*(f"{name:<12}{value}" for name, value in fields.items()), "", *aligned(rows)]
