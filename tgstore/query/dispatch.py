"""What answers each query: one table for a store, and one for the parts of a dataset."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from operator import attrgetter
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from tgstore.index.store import Store
from tgstore.query import (
    degrees,
    extent,
    one_store,
    sampling,
    snapshots,
    time_order,
    views,
    weights,
)
from tgstore.values.contact_columns import ContactColumns

if TYPE_CHECKING:
    from tgstore.query.parts.parts import Parts

Opened: TypeAlias = "Store | Parts"


@dataclass(frozen=True, slots=True)
class Drivers:
    """Each takes what is open, then the caller's vertices. None has a default, so a query that is
    added here for a store must be added for a dataset."""

    stores: Callable[..., Sequence[Store]]
    files: Callable[..., Sequence[Store]]  # those that a window can match
    num_vertices: Callable[..., int]
    num_edges: Callable[..., int]
    extent: Callable[..., tuple[int, int] | None]
    where: Callable[..., Any]
    neighbors: Callable[..., np.ndarray]
    all_neighbors: Callable[..., np.ndarray]
    has_edge: Callable[..., bool]
    many_neighbors: Callable[..., tuple[np.ndarray, np.ndarray]]
    has_edges: Callable[..., np.ndarray]
    degree: Callable[..., int]
    many_degrees: Callable[..., np.ndarray]
    all_degrees: Callable[..., np.ndarray]
    vertices: Callable[..., np.ndarray]
    edges: Callable[..., np.ndarray]
    edge_batches: Callable[..., Iterator[np.ndarray]]
    count: Callable[..., int]
    contacts: Callable[..., ContactColumns]
    contact_batches: Callable[..., Iterator[ContactColumns]]
    weighted_edges: Callable[..., weights.Weighted]
    weighted_batches: Callable[..., Iterator[weights.Weighted]]
    sample_hops: Callable[..., list[sampling.Sample]]
    journey: Callable[..., ContactColumns | None]


def drivers_of(opened: Opened) -> Drivers:
    return _for_a_store() if isinstance(opened, Store) else _for_parts()


@cache
def _for_a_store() -> Drivers:
    return Drivers(
        stores=lambda store: (store,),
        files=lambda store, _: (store,),
        num_vertices=attrgetter("num_vertices"),
        num_edges=attrgetter("num_edges"),
        extent=extent.extent,
        where=views.where,
        neighbors=one_store.neighbors,
        all_neighbors=one_store.all_neighbors,
        has_edge=one_store.has_edge,
        many_neighbors=one_store.many_neighbors,
        has_edges=one_store.has_edges,
        degree=one_store.degree,
        many_degrees=one_store.many_degrees,
        all_degrees=degrees.all_degrees,
        vertices=one_store.vertices,
        edges=snapshots.edges,
        edge_batches=snapshots.edge_batches,
        count=one_store.count,
        contacts=time_order.ordered_contacts,
        contact_batches=time_order.ordered_batches,
        weighted_edges=weights.weighted_edges,
        weighted_batches=weights.weighted_batches,
        sample_hops=sampling.sample_hops,
        journey=one_store.journey,
    )


@cache
def _for_parts() -> Drivers:
    from tgstore.query.parts import contacts, edges, neighbors, opening, sampling, weights
    from tgstore.query.parts.parts import Parts

    return Drivers(
        stores=attrgetter("stores"),
        files=Parts.files,
        num_vertices=edges.num_vertices,
        num_edges=edges.num_edges,
        extent=Parts.extent,
        where=opening.where,
        neighbors=neighbors.neighbors,
        all_neighbors=neighbors.all_neighbors,
        has_edge=neighbors.has_edge,
        many_neighbors=neighbors.many_neighbors,
        has_edges=neighbors.has_edges,
        degree=neighbors.degree,
        many_degrees=neighbors.many_degrees,
        all_degrees=neighbors.all_degrees,
        vertices=edges.vertices,
        edges=edges.edges,
        edge_batches=edges.edge_batches,
        count=contacts.count,
        contacts=contacts.contacts,
        contact_batches=contacts.contact_batches,
        weighted_edges=weights.weighted_edges,
        weighted_batches=weights.weighted_batches,
        sample_hops=sampling.sample_hops,
        journey=contacts.journey,
    )
