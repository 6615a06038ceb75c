"""The sound stores that the fuzzer damages: the golden files, and a few larger ones."""

import random
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import tgstore
from tgstore.graph import store_of
from tgstore.query import select

ROOT = Path(__file__).parent.parent


class Original:
    """A sound store, and keys that make its queries find something."""

    def __init__(self, path: Path) -> None:
        self.path, self.file, store = path, path.read_bytes(), store_of(tgstore.open(path))
        positions = np.arange(0, store.properties.contacts, store.properties.contacts // 500 + 1)
        self.rows = select.rows(store, positions).T.tolist() or [[0, 0, 0, 0]]
        self.labels = tgstore.open(path).vertices().tolist() if store.properties.labels else ["a"]

    def arguments(self, properties: Any, rng: random.Random) -> tuple[Any, Any, Any, Any]:
        """Two vertices and two rising times, of the types that the damaged file claims."""
        u, v, *keys = rng.choice(self.rows)
        keys = [rng.choice(keys), rng.choice(rng.choice(self.rows)[2:])]
        a, b = sorted(min(max(key, -0x7FE << 52), 0x7FE << 52) for key in keys)
        if properties.labels:
            u, v = (self.labels[key % len(self.labels)] for key in (u, v))
        return u, v, *properties.time.from_keys(np.array([a, b + 1]))


def _larger() -> Iterator[tuple[str, dict[str, Any], dict[str, Any]]]:
    """Several blocks of everything, and hubs long enough for each plan of an edge."""
    rng = np.random.default_rng(0)

    def columns(count: int, skew: int) -> dict[str, Any]:
        source, target = (200 * rng.random((2, count)) ** skew).astype(np.int64)
        start = rng.integers(0, count // 2, count)
        end = start + (count * rng.random(count) ** 30).astype(np.int64)
        return {"source": source, "target": target, "start": start, "end": end}

    yield "hubs", columns(3600, 12), {"optimize": "speed", "row_numbers": True}
    spread = {name: 1000 * column for name, column in columns(700, 4).items()}
    yield "spread", spread, {"optimize": "speed", "row_numbers": True, "directed": False}
    labelled = columns(500, 3)
    labelled |= {name: [f"v{key}" for key in labelled[name]] for name in ("source", "target")}
    yield "labelled", labelled | {"end": labelled["start"]}, {"optimize": "speed"}
    names = [None if i % 9 == 0 else f"a name, {i * 7919 % 4000}" for i in range(4200)]
    table = {"id": 3 * np.arange(4200), "name": names, "size": np.arange(4200) % 300}
    weighted = columns(300, 3) | {"w": rng.integers(0, 900, 300), "kind": names[:300]}
    yield (
        "listed",
        weighted,
        {"optimize": "speed", "attributes": ["w", "kind"], "vertex_table": table},
    )
    yield "small", columns(700, 3), {"optimize": "size"}


def weighted_originals(folder: Path) -> dict[Original, int]:
    """Each with how often to draw it. The larger stores are built in `folder`, unless there."""
    weights = {}
    for path in sorted((ROOT / "format_spec" / "golden").glob("*/*.tgs")):
        contacts = tgstore.open(path).num_contacts
        weights[Original(path)] = 1 if contacts > 2000 else 30 if contacts > 100 else 10
    for name, data, options in _larger():
        if not (path := folder / f"{name}.tgs").exists():
            tgstore.build(data, path, **options)
        weights[Original(path)] = 30
    return weights
