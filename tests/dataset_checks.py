"""What a dataset holds, by the words of format_spec/datasets.md, beside what one store holds."""

import os
from itertools import compress

import tgstore
from tgstore.container.reader import Container
from tgstore.datasets.dataset import open_dataset
from tgstore.datasets.manifest import MANIFEST


def rows_of_store(path, names=None):
    with tgstore.open(path, verify=True) as g:
        rows = g.contacts().to_arrow().to_pylist()
        names = g.attributes if names is None else names
    return [tuple(map(row.get, ("source", "target", "start", "end", *names))) for row in rows]


def shown_in(folder, part):
    if part.mask is None:
        return [True] * part.contacts
    data = Container(os.path.join(folder, part.mask.name)).view(part.name[5:21]).tobytes()
    assert len(data) == 8 * (part.contacts // 64 + 2)
    bits = [byte >> at & 1 for byte in data for at in range(8)]
    assert sum(bits[: part.contacts]) == sum(bits) == part.contacts - part.mask.hidden
    return bits


def rows_of(path):
    """In the order of the one store that the dataset stands for."""
    dataset = open_dataset(path)
    names, rows = list(dataset.manifest.attribute_types), []
    stored = []
    for part, store in zip(dataset.manifest.parts, dataset.stores, strict=True):
        stored += (own := rows_of_store(store.container.path, names))
        rows += compress(own, shown_in(dataset.path, part))
        if own:
            starts = tgstore.open(store.container.path).contacts().start
            assert part.last_start == dataset.manifest.time.to_keys(starts).max()
            assert not dataset.manifest.row_numbers or part.first_row <= min(r[-1] for r in own)
    for at, attribute in enumerate(dataset.manifest.attributes, 4):
        assert attribute.nulls == sum(row[at] is None for row in stored)
    return sorted(rows, key=lambda row: (*row[:3], row[3] is None, row[3] or 0))


def leftovers(path):
    listed = open_dataset(path).manifest.files.keys()
    return sorted({*os.listdir(path)} - listed - {MANIFEST, ".tgstore-lock"})


def files_of(path):
    return {each.name: each.read_bytes() for each in path.iterdir()}
