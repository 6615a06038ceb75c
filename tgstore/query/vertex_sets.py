"""Which vertices a graph has: with or without contacts, by their attributes, and in what order."""

from functools import partial
from typing import Any

import numpy as np

from tgstore.kernels.decoding import mark_vertices
from tgstore.kernels.parts.neighbors import BOTH_WAYS
from tgstore.parts import combine
from tgstore.parts.attributes import blank, scan
from tgstore.parts.parts import Parts
from tgstore.parts.vertices import Asked
from tgstore.query.degrees import all_vertex_keys, degrees, lists_vertices, vertex_keys
from tgstore.values.times.windows import ALWAYS, Window


def are_vertices(parts: Parts, asked: Asked) -> np.ndarray:
    if parts.chosen is not None:
        return vertex_index(parts, asked) >= 0
    found = np.zeros(len(asked.known), bool)
    for part, table in parts.vertex_tables if lists_vertices(parts) else ():
        found |= table.slots_of(asked.keys_in(part.store)) >= 0
    return found & asked.known | have_contacts(parts, asked._replace(known=asked.known & ~found))


def graph_keys(parts: Parts, asked: Asked) -> np.ndarray:
    """Of those that are vertices of the graph, in the order given."""
    keys, known = asked.keys, are_vertices(parts, asked)
    if parts.vertices.keys_differ:
        keys = np.full(len(known), -1)
        for part in map(parts.stores.part, range(len(parts.stores))):
            own = asked.keys_in(part.store)
            keys = np.where(own < 0, keys, part.vertices(own))
    return keys[known]


def have_contacts(parts: Parts, asked: Asked, window: Window = ALWAYS) -> np.ndarray:
    stores = [part.store for part in parts.matching(window)] if asked.known.any() else []
    if window != ALWAYS or any(store.ring.seen.is_proper for store in stores):
        return degrees(parts, asked, BOTH_WAYS, window, None) > 0
    found = np.zeros(len(asked.known), bool)
    for store in stores:
        mark_vertices(store.ring, asked.keys_in(store), len(found), found)
    return found & asked.known


def vertex_index(parts: Parts, asked: Asked) -> np.ndarray:
    """The place of each among all the graph's vertices, or -1."""
    if len(parts.stores) == 1 and not parts.conditions:
        store = parts.stores[0]
        if store.vertex_table and store.num_vertices == store.properties.vertices:
            return np.where(asked.known, store.vertex_table.slots_of(asked.keys), -1)
    if "index" not in parts.remembered:
        keys = all_vertex_keys(parts)
        order = np.argsort(keys) if parts.vertices.keys_differ else None
        parts.remembered["index"] = keys if order is None else keys[order], order
    keys, order = parts.remembered["index"]
    places = np.full(len(asked.known), -1)
    # A label is listed by its key in one of the parts that have it.
    for number in range(len(parts.stores) if order is not None else 1) if len(keys) else ():
        part = parts.stores.part(number)
        own = asked.keys_in(part.store)
        at = np.minimum(keys.searchsorted(part.vertices(own)), len(keys) - 1)
        hits = np.flatnonzero(asked.known & (keys[at] == part.vertices(own)))
        places[hits] = at[hits] if order is None else order[at[hits]]
    return places


def chosen_keys(parts: Parts, window: Window | None, condition: Any) -> np.ndarray:
    """Of the vertices that `Graph.vertices` finds. Either argument may be None."""
    if condition is not None:
        from tgstore.values.conditions import settled

        condition = settled(condition)
        if not isinstance(condition, dict) or condition:
            return keys_where(parts, condition, window)
    return all_vertex_keys(parts) if window is None else vertex_keys(parts, window)


def keys_where(parts: Parts, condition: Any, window: Window | None = None) -> np.ndarray:
    """Of the vertices whose attributes meet a `settled` condition that is not empty, in their
    order. With a `window`, they also have a matching contact."""
    from tgstore.values.conditions import VertexTypes, matching_words

    tables, types = parts.vertex_tables, VertexTypes(parts.vertex_tables.types)
    found = [np.empty(0, np.int64)]
    if matching_words(
        types, lambda names: [(0, partial(blank, types, names, 1))], 1, condition
    ).any():
        keys = all_vertex_keys(parts)
        rows = [each.where for each in tables.locate(parts.vertices.asked_again(keys))]
        found.append(np.delete(keys, np.concatenate(rows)))
    for part, table in tables:
        read = partial(scan, table.attributes, types)
        with part.store.container.scanning():
            words = matching_words(types, read, table.count, condition, table.attributes.find)
        keys = part.vertices(table.keys_with_rows(words))
        if len(tables) > 1:  # a later row may have replaced this one
            latest = tables.locate(parts.vertices.asked_again(keys))
            keys = keys[next(each.where for each in latest if each.table is table)]
        found.append(keys)
    keys = combine.union(parts.vertices, found)
    if window is not None:
        return keys[have_contacts(parts, parts.vertices.asked_again(keys), window)]
    if lists_vertices(parts):
        return keys
    return keys[are_vertices(parts, parts.vertices.asked_again(keys))]
