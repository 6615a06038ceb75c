import numpy as np
import pyarrow as pa
import pytest

from tgstore.external.columns import join
from tgstore.external.scratch import Scratch
from tgstore.external.sorter import Sorter

LOW, HIGH = -(2**63), 2**63 - 1
KEYS = {
    "wide": lambda rng, n: rng.integers(LOW, HIGH, n, endpoint=True),
    "narrow": lambda rng, n: rng.integers(-3, 4, n),
    "equal": lambda rng, n: np.full(n, 7),
    "extremes": lambda rng, n: rng.choice([LOW, 0, 1, HIGH], n),
    "half in one": lambda rng, n: np.where(rng.random(n) < 0.5, HIGH, rng.integers(0, n + 1, n)),
    "clustered": lambda rng, n: (1 << rng.integers(0, 62, n)) + rng.integers(0, 50, n),
    "falling": lambda rng, n: np.arange(n)[::-1],
}


def sort(tmp_path, columns, keys, memory):
    with Scratch(memory, tmp_path) as scratch:
        sorter = Sorter(scratch, keys)
        for first in range(0, len(columns[0]), 7001):
            sorter.add([column[first : first + 7001] for column in columns])
        chunks = list(sorter.sorted())
        assert all(len(chunk[0]) for chunk in chunks)
        return join(chunks), scratch.spilled_bytes


@pytest.mark.parametrize(
    ("count", "memory"), [(1, 10**8), (11, 10**8), (40_000, 10**8), (40_000, 10**6)]
)
@pytest.mark.parametrize("keys", [1, 3])
@pytest.mark.parametrize("kind", KEYS)
def test_is_a_stable_sort(tmp_path, kind, keys, count, memory):
    rng = np.random.default_rng(0)
    columns = [*(KEYS[kind](rng, count) for _ in range(keys)), np.arange(count)]
    result, spilled = sort(tmp_path, columns, keys, memory)
    order = np.lexsort(columns[::-1])
    assert all((got == column[order]).all() for got, column in zip(result, columns, strict=True))
    assert bool(spilled) == (memory == 10**6)


def test_more_runs_than_one_merge_takes(tmp_path):
    keys = np.random.default_rng(0).integers(0, 900, 110_000)
    (_, rows), _ = sort(tmp_path, [keys, np.arange(len(keys))], 1, 64_000)
    assert (rows == keys.argsort(kind="stable")).all()


@pytest.mark.parametrize("memory", [10**5, 10**8])
@pytest.mark.parametrize("text_first", [True, False])
def test_text_as_key_and_as_payload(tmp_path, memory, text_first):
    numbers = np.random.default_rng(0).integers(0, 500, 9000)
    texts = ["éz\U0001f600\uffff"[row % 4] * (row % 7) for row in range(len(numbers))]
    step = -1 if text_first else 1
    result, _ = sort(tmp_path, [numbers, pa.array(texts, pa.large_string())][::step], 1, memory)
    expected = sorted(zip(*[numbers.tolist(), texts][::step], strict=True), key=lambda row: row[0])
    assert list(zip(*(column.tolist() for column in result), strict=True)) == expected
