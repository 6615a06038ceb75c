import pickle
from unittest import mock

import numpy as np
import pyarrow as pa
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from torch.utils.data import DataLoader
from torch_geometric.data import TemporalData
from torch_geometric.loader import TemporalDataLoader

import tgstore
from tgstore.pyg import TemporalLoader

pytestmark = pytest.mark.filterwarnings("ignore:This DataLoader will create")
FEATURES = np.arange(900, dtype=np.float32).reshape(300, 3)


def contacts_of(batches):
    columns = ([b[name].tolist() for name in ("t", "e_id", "src", "dst")] for b in batches)
    return [list(zip(*each, strict=True)) for each in columns]


def whole(batches):
    return [{name: value.tolist() for name, value in b.to_dict().items()} for b in batches]


def negatives_of(batches):
    return torch.cat([batch.neg_dst for batch in batches]).tolist()


def mapped(folder, array, mode="r"):
    np.save(folder / "features.npy", array)
    return np.load(folder / "features.npy", mmap_mode=mode)


side = st.none() | st.integers(-1, 62)


@settings(max_examples=25)
@given(size=st.integers(5, 320), read=st.integers(5, 320), a=side, b=side, many=st.integers(1, 3))
def test_batches_are_the_contacts_that_start_in_the_window(case, size, read, a, b, many):
    a, b = (a, b) if None in (a, b) else (min(a, b), max(a, b) + 1)
    during = tuple(None if t is None else case.time(t) for t in (a, b))
    first, stop = case.ticks(-1 if a is None else a), case.ticks(99 if b is None else b)
    wanted = [each for each in case.contacts if first <= each[0] < stop]
    loader = TemporalLoader(case.g, size, during, FEATURES, many)
    with mock.patch("tgstore.pyg.loader._CONTACTS_READ", read):
        batches = list(loader)
    assert contacts_of(batches) == [wanted[i : i + size] for i in range(0, len(wanted), size)]
    assert len(loader) == len(batches)
    for batch in batches:
        assert batch.msg.tolist() == FEATURES[batch.e_id.numpy()].tolist()
        assert batch.neg_dst.shape == (many * len(batch),)
        assert set(batch.neg_dst.tolist()) <= case.targets
        ids = {*batch.src.tolist(), *batch.dst.tolist(), *batch.neg_dst.tolist()}
        assert batch.n_id.tolist() == sorted(ids)


@pytest.mark.parametrize("workers", [1, 2, 3])
def test_workers_change_nothing(case, workers):
    loader = TemporalLoader(case.g, 23, (case.time(9), None), "weight", seed=5)
    assert whole(DataLoader(loader, batch_size=None, num_workers=workers)) == whole(loader)


def test_workers_may_outnumber_batches_and_persist(case_of):
    case = case_of("integers")
    loader = DataLoader(TemporalLoader(case.g), None, num_workers=3, persistent_workers=True)
    first, second = list(loader), list(loader)
    assert contacts_of(first) == contacts_of(second) == [case.contacts[:200], case.contacts[200:]]
    assert negatives_of(first) != negatives_of(second)


def test_a_spawned_worker_maps_the_features_itself(case_of, tmp_path):
    features = mapped(tmp_path, np.arange(301_000, dtype=np.float32).reshape(301, -1))[1:]
    loader = TemporalLoader(case_of("view").g, 50, features=features, seed=0)
    assert len(pickle.dumps(loader)) < 5000
    spawned = DataLoader(loader, None, num_workers=1, multiprocessing_context="spawn")
    assert whole(spawned) == whole(loader)


@pytest.mark.parametrize(
    "form",
    [
        lambda array: array,
        lambda array: array[::-1, 1:],
        lambda array: np.asarray(array)[:, 2],
        lambda array: array * 2,
        lambda array: torch.tensor(array, dtype=torch.float16),
    ],
)
@pytest.mark.parametrize("mode", ["r", "c"])
def test_features_survive_a_pickle(case_of, tmp_path, form, mode):
    case, array = case_of("integers"), mapped(tmp_path, np.asfortranarray(FEATURES), mode)
    if mode == "c":
        array += 1
    loader = TemporalLoader(case.g, 300, features=(features := form(array)))
    (batch,) = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(loader))))
    assert batch.msg.tolist() == features[[row for _, row, *_ in case.contacts]].tolist()


def test_negatives_are_uniform_over_the_targets_and_follow_the_seed(case):
    def drawn(seed=None):
        return negatives_of(TemporalLoader(case.g, 50, negatives=20, seed=seed))

    ids, counts = np.unique(drawn(-1), return_counts=True)
    assert set(ids) == case.targets and counts.max() < 1.4 * counts.min()
    assert drawn(1) == drawn(1) != drawn(2) and drawn(1)[:1000] != drawn(1)[1000:2000]
    runs = []
    for _ in range(2):
        torch.manual_seed(3)
        runs.append((drawn(), drawn()))
    assert runs[0] == runs[1] and runs[0][0] != runs[0][1]


def test_a_plain_store_gives_what_pyg_s_loader_does(tmp_path):
    source, target, time = np.arange(50) % 7, np.arange(50) % 5, np.arange(50)
    tgstore.build((source, target, time), tmp_path / "g")
    theirs = TemporalDataLoader(TemporalData(*map(torch.tensor, (source, target, time))), 8)
    assert whole(TemporalLoader(tgstore.open(tmp_path / "g"), 8, negatives=0)) == whole(theirs)


def test_an_empty_graph_has_no_batches(case_of):
    loader = TemporalLoader(case_of("integers").g.where({"weight": 9}))
    assert (len(loader), list(loader)) == (0, [])


@pytest.fixture
def attributed(tmp_path):
    table = {"source": [1, 2, 3], "target": [2, 3, 1], "time": [3, 2, 1]}
    values = {"count": [7, None, 9], "flag": [True, False, True], "word": ["a", "b", "c"]}
    tgstore.build(pa.table(table | values), tmp_path / "g", attributes=list(values))
    return tgstore.open(tmp_path / "g")


def test_attributes_are_columns_of_floats(attributed):
    (batch,) = TemporalLoader(attributed, features=["flag", "count"])
    expected = torch.tensor([[1, 9], [0, torch.nan], [1, 7]])
    torch.testing.assert_close(batch.msg, expected, equal_nan=True)


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"batch_size": 0}, ValueError, "batch_size must be at least 1"),
        ({"negatives": 0.5}, TypeError, "negatives must be an integer"),
        ({"seed": "1"}, TypeError, "seed must be an integer"),
        ({"during": 5}, TypeError, "during"),
        ({"during": ([1, 2], [3, 4])}, TypeError, "list"),
        ({"features": FEATURES}, ValueError, "row_numbers=True"),
        ({"features": [[1.0]]}, TypeError, "NumPy array"),
        ({"features": "size"}, KeyError, "no attribute 'size'"),
        ({"features": "word"}, TypeError, "'word' holds no numbers"),
    ],
)
def test_a_wrong_argument_is_named(attributed, options, error, words):
    with pytest.raises(error, match=words):
        list(TemporalLoader(attributed, **options))


def test_too_few_features_are_refused(case_of):
    with pytest.raises(IndexError, match=r"299 rows, but .* row 299"):
        list(TemporalLoader(case_of("integers").g, features=FEATURES[1:]))
