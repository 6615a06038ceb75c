import pickle

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from torch_geometric.loader import LinkLoader, NodeLoader
from torch_geometric.sampler import NegativeSampling

import tgstore
from tgstore.pyg import TemporalSampler

pytestmark = pytest.mark.filterwarnings("ignore:This DataLoader will create")


def earlier(case, vertex, before, direction="out", inclusive=False):
    """`(t, row, neighbour)`, newest first."""
    direction = direction if case.directed else "both"
    return [
        (t, row, dst if src == vertex else src)
        for t, row, src, dst in case.contacts[::-1]
        if (t <= before if inclusive else t < before)
        and vertex in {"out": [src], "in": [dst], "both": [src, dst]}[direction]
    ]


def check_trees(case, batch, seeds, times, fanouts, anchor="edge", strategy="recent", **options):
    """Every node has just the children that brute force allows. Returns the seed of each."""
    ids, rows, starts = batch.n_id.tolist(), batch.e_id.tolist(), batch.edge_time.tolist()
    assert ids[: len(seeds)] == seeds and batch.num_nodes == len(ids)
    assert batch.edge_index[0].tolist() == list(range(len(seeds), len(ids)))
    children = [[] for _ in ids]
    for edge, (child, parent) in enumerate(batch.edge_index.T.tolist()):
        children[parent].append(((starts[edge], rows[edge], ids[child]), child))
    level, roots, sizes = [(i, t, i) for i, t in enumerate(times)], list(range(len(seeds))), []
    for fanout in [*fanouts, 0]:
        sizes.append(len(level))
        level, parents = [], level
        for node, before, root in parents:
            allowed = earlier(case, ids[node], before, **options)
            found = [contact for contact, _ in children[node]]
            assert len(set(found)) == len(found) == min(fanout, len(allowed))
            assert found == allowed[:fanout] if strategy == "recent" else set(found) <= set(allowed)
            level += [(c, t if anchor == "edge" else before, root) for (t, *_), c in children[node]]
        roots += [root for *_, root in level]
    assert (batch.num_sampled_nodes, batch.num_sampled_edges) == (sizes, sizes[1:])
    return roots


def links(case, sampler, **options):
    t, _, src, dst = zip(*case.contacts[::7], strict=True)
    ends, t = torch.tensor([src, dst]), torch.from_numpy(np.array(t))
    data = sampler.data(edge_time=case.times)
    return LinkLoader(data, sampler, ends, edge_label_time=t, batch_size=10, **options), ends, t


OPTIONS = {
    "anchor": st.sampled_from(["edge", "seed"]),
    "strategy": st.sampled_from(["recent", "uniform"]),
    "direction": st.sampled_from(["out", "in", "both"]),
    "inclusive": st.booleans(),
}


@settings(max_examples=20)
@given(
    seeds=st.lists(st.tuples(st.integers(0, 14), st.integers(0, 61)), min_size=1, max_size=5),
    fanouts=st.lists(st.sampled_from([2, 3, 1, 0]), min_size=1, max_size=3),
    options=st.fixed_dictionaries({}, optional=OPTIONS),
)
def test_a_node_loader_gives_trees_of_earlier_contacts(case, seeds, fanouts, options):
    ids, times = np.array(seeds).T
    ids, times = torch.tensor(ids), torch.from_numpy(case.ticks(times))
    sampler = TemporalSampler(case.g, iter(fanouts), ties="row", **options)
    x = torch.arange(case.g.num_vertices) * 2
    data = sampler.data(x=x, edge_time=case.times, edge_attr=torch.tensor(case.weights))
    (batch,) = NodeLoader(data, sampler, ids, times, batch_size=5)
    roots = check_trees(case, batch, ids.tolist(), times.tolist(), fanouts, **options)
    assert batch.batch.tolist() == roots and batch.seed_time.tolist() == times.tolist()
    assert batch.x.tolist() == (2 * batch.n_id).tolist()
    assert batch.edge_attr.tolist() == case.weights[batch.e_id.numpy()].tolist()
    found = sampler.sample(ids, times)
    assert found.edge_time.tolist() == case.times[found.edge.numpy()].tolist()


@pytest.mark.parametrize("mode", [None, "binary", "triplet"])
def test_a_link_loader_sees_nothing_from_its_link_s_time_on(case, mode):
    sampler = TemporalSampler(case.g, [3, 2], direction="both", ties="row")
    loader, ends, times = links(case, sampler, neg_sampling=mode and NegativeSampling(mode, 2))
    for batch in loader:
        own, count = batch.input_id, len(batch.input_id)
        if mode == "triplet":
            src, dst = batch.n_id[batch.src_index], batch.n_id[batch.dst_pos_index]
            assert set(batch.n_id[batch.dst_neg_index].ravel().tolist()) <= case.targets
        else:
            src, dst = batch.n_id[batch.edge_label_index]
            assert set(src.tolist()) <= case.sources and set(dst.tolist()) <= case.targets
            assert not mode or batch.edge_label.tolist() == [1] * count + [0] * 2 * count
        assert [src[:count].tolist(), dst[:count].tolist()] == ends[:, own].tolist()
        seeds = batch.n_id[: batch.num_sampled_nodes[0]].tolist()
        before = times[own].tolist() * (len(seeds) // count)
        check_trees(case, batch, seeds, before, [3, 2], direction="both")
        assert (batch.edge_time < times[own][batch.batch[batch.edge_index[1]]]).all()


@pytest.mark.parametrize("kind", ["dataset", "url"])
def test_a_seed_fixes_samples_and_negatives_for_any_workers(case_of, kind):
    def drawn(seed, workers=0):
        sampler = TemporalSampler(case_of(kind).g, [2], strategy="uniform", seed=seed)
        loader, *_ = links(case_of(kind), sampler, neg_sampling="triplet", num_workers=workers)
        return [(b.n_id[b.dst_neg_index].tolist(), b.e_id.tolist()) for b in loader]

    assert drawn(1) == drawn(1, workers=2) != drawn(2)
    assert drawn(1)[0][0] != drawn(1)[1][0]
    runs = []
    for _ in range(2):
        torch.manual_seed(3)
        runs.append((drawn(None), drawn(None)))
    assert runs[0] == runs[1] and runs[0][0] != runs[0][1]


def test_weights_choose_the_negatives(case_of):
    case = case_of("integers")
    only_first = NegativeSampling("triplet", dst_weight=torch.eye(case.g.num_vertices)[0])
    loader, *_ = links(case, TemporalSampler(case.g, [1]), neg_sampling=only_first)
    assert {each for b in loader for each in b.n_id[b.dst_neg_index].tolist()} == {0}


def test_mapped_attributes_pickle_as_their_file(case_of, tmp_path):
    np.save(tmp_path / "f.npy", features := np.arange(300_000.0).reshape(300, -1))
    sampler = TemporalSampler(case_of("labels").g, [4])
    pickled = pickle.dumps((sampler.data(edge_attr=np.load(tmp_path / "f.npy", "r")), sampler))
    assert len(pickled) < 5000
    (batch,) = NodeLoader(*pickle.loads(pickled), torch.tensor([0]), torch.tensor([2**50]))
    assert batch.num_edges == 4 and batch.edge_attr.tolist() == features[batch.e_id].tolist()


def test_a_store_without_rows_gives_edges_alone(tmp_path):
    tgstore.build(([10, 10, 20], [20, 30, 30], [1, 2, 0]), tmp_path / "g")
    sampler = TemporalSampler(tgstore.open(tmp_path / "g"), [5, 5])
    (batch,) = NodeLoader(sampler.data(), sampler, torch.tensor([0]), torch.tensor([3]))
    assert batch.n_id.tolist() == [0, 2, 1, 2] and "e_id" not in batch
    assert batch.edge_index.tolist() == [[1, 2, 3], [0, 0, 2]]
    with pytest.raises(ValueError, match="row_numbers=True"):
        sampler.data(edge_attr=torch.zeros(3))


def test_wrong_calls_are_named(case_of):
    g = case_of("integers").g
    sampler = TemporalSampler(g, [2])
    with pytest.raises(ValueError, match="input_time="):
        list(NodeLoader(sampler.data(), sampler))
    with pytest.raises(ValueError, match="edge_label_time="):
        list(LinkLoader(sampler.data(), sampler, torch.tensor([[0], [1]])))
    for seed in (-1, g.num_vertices, 0.5):
        with pytest.raises(IndexError, match="vertex_index"):
            sampler.sample([seed], [5])
    with pytest.raises(ValueError, match="time has 300 rows"):
        sampler.data(time=torch.zeros(300))
    with pytest.raises(ValueError, match="edge_time has 2 rows, but edge_attr has 300"):
        sampler.data(edge_attr=torch.zeros(300), edge_time=torch.zeros(2))
    with pytest.raises(ValueError, match="strategy"):
        TemporalSampler(g, [2], strategy="last")
    with pytest.raises(ValueError, match=r"fanouts\[0\]"):
        TemporalSampler(g, [-1])
