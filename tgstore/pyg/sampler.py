"""`Graph.sample_hops` as a sampler of PyTorch Geometric."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.utils.data import get_worker_info
from torch_geometric.data import Data
from torch_geometric.sampler import (
    BaseSampler,
    EdgeSamplerInput,
    NegativeSampling,
    NodeSamplerInput,
    SamplerOutput,
)
from torch_geometric.sampler.neighbor_sampler import edge_sample, node_sample

from tgstore.graph import Graph
from tgstore.pyg.arrays import shared_with_workers, time_tensor
from tgstore.pyg.draws import ids_with_contacts, seed_or_fresh
from tgstore.pyg.features import require_rows


@dataclass
class TimedOutput(SamplerOutput):
    edge_time: Tensor | None = None


class TemporalSampler(BaseSampler):
    """Samples each seed's earlier contacts, for PyG's `NodeLoader` and `LinkLoader`.

    Each seed gets a tree of its own, with a node for each contact. An edge points from the
    neighbour to the node that it was sampled for. An id is a `g.vertex_index`.

    Args:
        g: A store, a dataset or a view.
        fanouts: The most contacts for a node, in each hop.
        **sample_options: Those of `Graph.sample_hops`. Its `seed` also fixes a `LinkLoader`'s
            negatives. Without one, draws follow PyTorch's generator.

    Example:
        >>> found = TemporalSampler(g, [2]).sample(g.vertex_index(["ada"]), [30])
        >>> g.vertices()[found.node].tolist(), found.edge_time.tolist()
        (['ada', 'bo', 'cy'], [25, 5])
    """

    def __init__(self, g: Graph, fanouts: Iterable[int], **sample_options: Any) -> None:
        hops = g.sample_hops([], [], fanouts, **sample_options)  # which checks the arguments
        self._fanouts, self._time_type = [hop.times.shape[1] for hop in hops], hops[0].times.dtype
        self._g, self._options, self._vertices = g, sample_options, g.vertices()
        self._ends: dict[str, np.ndarray] = {}

    def data(self, **attributes: Any) -> Data:
        """Make the `data` that a loader takes, without the graph's edges in memory.

        Args:
            **attributes: Tensors or arrays, which may be memory-mapped. One whose name begins with
                "edge_" has a row for each input row, and any other a row for each vertex.
        """
        by_row = [name for name in attributes if name.startswith("edge_")]
        if by_row:
            require_rows(self._g, by_row[0])
        rows, vertices = len(attributes[by_row[0]]) if by_row else 0, len(self._vertices)
        for name, value in attributes.items():
            wanted, like = (rows, by_row[0]) if name in by_row else (vertices, "g.vertices()")
            if len(value) != wanted:  # PyG would hand it on whole
                raise ValueError(
                    f"{name} has {len(value):,} rows, but {like} has {wanted:,}; "
                    'only a name that begins with "edge_" goes by input row'
                )
        # A loader gives a batch edges only if `data` has some, and knows their attributes by their
        # number. It never reads them, so one column stands for all.
        edges = torch.zeros(2, 1, dtype=torch.long).expand(2, rows)
        shared = {name: shared_with_workers(value) for name, value in attributes.items()}
        return Data(edge_index=edges, num_nodes=vertices, **shared)

    def sample(self, ids: Any, times: Any) -> TimedOutput:
        """Sample without a loader.

        Args:
            ids: The seeds, as a tensor or an array.
            times: One for each, as `TemporalLoader` gives them.

        Returns:
            PyG's `SamplerOutput`. `node` has the seeds' ids and then each hop's, and `batch` the
            seed of each. Edges go from `row` to `col`, which are places in `node`. `edge_time` has
            their starts, and `edge` their input rows if the store keeps those.
        """
        seeds, options = self._checked(ids), dict(self._options)
        if options.get("strategy") == "uniform":
            options["seed"] = seed_or_fresh(options.get("seed"))
        if get_worker_info():
            options.setdefault("threads", 1)
        hops = self._g.sample_hops(
            self._vertices[seeds], self._before(times), self._fanouts, **options
        )
        masks = [hop.mask for hop in hops]

        def joined(field: str) -> np.ndarray:
            return np.concatenate([getattr(h, field)[m] for h, m in zip(hops, masks, strict=True)])

        # Padding takes rows in the next hop, but only real contacts make nodes.
        parents, trees = [], [np.arange(len(seeds))]
        first, is_real = 0, np.ones(len(seeds), bool)
        for hop, mask in zip(hops, masks, strict=True):
            counts = hop.counts[is_real]
            parents.append(np.arange(first, first + len(counts)).repeat(counts))
            trees.append(trees[-1].repeat(counts))
            first, is_real = first + len(counts), mask.ravel()
        nodes = np.concatenate([seeds, self._g.vertex_index(joined("neighbors"))])
        return TimedOutput(
            node=torch.from_numpy(nodes),
            row=torch.arange(len(seeds), len(nodes)),
            col=torch.from_numpy(np.concatenate(parents)),
            edge=None if hops[0].rows is None else torch.from_numpy(joined("rows")),
            batch=torch.from_numpy(np.concatenate(trees)),
            num_sampled_nodes=list(map(len, trees)),
            num_sampled_edges=list(map(len, parents)),
            edge_time=time_tensor(joined("times")),
        )

    def sample_from_nodes(self, index: NodeSamplerInput, **kwargs: Any) -> SamplerOutput:
        """What `NodeLoader` calls."""
        _require_times(index, "input_time")
        return node_sample(index, self.sample)

    def sample_from_edges(
        self, index: EdgeSamplerInput, neg_sampling: NegativeSampling | None = None
    ) -> SamplerOutput:
        """What `LinkLoader` calls."""
        _require_times(index, "edge_label_time")
        if neg_sampling is not None:
            batch = [] if index.input_id is None else index.input_id[:1].tolist()
            rng = np.random.default_rng([*batch, seed_or_fresh(self._options.get("seed"))])
            neg_sampling = _FromEnds(neg_sampling, self._ids_at, rng)
        return edge_sample(index, self.sample, len(self._vertices), True, None, neg_sampling)

    def _ids_at(self, end: str) -> np.ndarray:
        if end not in self._ends:
            self._ends[end] = ids_with_contacts(self._g, "out" if end == "src" else "in")
        return self._ends[end]

    def _checked(self, ids: Any) -> np.ndarray:
        ids, count = _array(ids), len(self._vertices)
        if ids.size and (ids.dtype.kind not in "iu" or ids.min() < 0 or ids.max() >= count):
            raise IndexError(
                f"a seed is an integer from 0 to {count - 1:,}, its place in g.vertices(); "
                "find it with g.vertex_index, which gives -1 for an unknown vertex"
            )
        return ids.astype(np.int64)

    def _before(self, times: Any) -> np.ndarray:
        times = _array(times)
        are_counts = self._time_type.kind == "M" and times.dtype.kind in "iu"
        return times.astype(self._time_type) if are_counts else times


class _FromEnds(NegativeSampling):
    """Draws false targets from the targets, and false sources from the sources, unless weighted."""

    def __init__(
        self, given: NegativeSampling, ids_at: Callable[[str], np.ndarray], rng: np.random.Generator
    ) -> None:
        super().__init__(given.mode, given.amount, given.src_weight, given.dst_weight)
        self._ids_at, self._rng = ids_at, rng

    def sample(self, num_samples: int, endpoint: str, num_nodes: int | None = None) -> Tensor:
        if getattr(self, f"{endpoint}_weight") is not None:
            return super().sample(num_samples, endpoint, num_nodes)
        return torch.from_numpy(self._rng.choice(self._ids_at(endpoint), num_samples))


def _array(values: Any) -> np.ndarray:
    return values.numpy(force=True) if isinstance(values, Tensor) else np.asarray(values)


def _require_times(index: NodeSamplerInput | EdgeSamplerInput, option: str) -> None:
    if index.time is None:
        raise ValueError(f"a sample is taken before each seed's time; give the loader {option}=")
