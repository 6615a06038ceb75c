import json

import numpy as np
import pytest

from bench import timing
from bench.report import Report
from bench.timing import fastest, fingerprint, race


def test_a_fingerprint_ignores_order_and_container_but_not_content():
    edges = fingerprint(np.array([[1, 2], [3, 4]]))
    assert edges == fingerprint([(3, 4), (1, 2)]) == fingerprint({"u": [1, 3], "v": [2, 4]})
    assert edges != fingerprint([(2, 1), (3, 4)])
    assert fingerprint([1, 1, 2]) != fingerprint([1, 2])
    assert fingerprint([]) == fingerprint(np.empty((0, 2), np.int64))
    assert fingerprint(True) == fingerprint(np.True_) != fingerprint(False)
    assert (
        fingerprint(["a", "b"]) == fingerprint(np.array(["b", "a"], object)) != fingerprint(["a"])
    )


@pytest.fixture
def rival(monkeypatch):
    """Makes a call that takes `cost` times its argument on a false clock."""
    clock = [0]
    monkeypatch.setattr(timing, "perf_counter", lambda: clock[0])

    def make(cost):
        def answer(size):
            clock[0] += cost * size
            return [size, cost if size == 2 else 0]

        return answer

    return make


def test_a_slow_rival_is_compared_on_the_probes_that_it_ran(rival):
    probes = [(size,) for size in range(1, 22)]
    fast, slow = race({"fast": rival(1), "slow": rival(50)}, probes, box=900, rounds=3).values()
    assert fast.rounds == np.arange(1, 22).reshape(3, 7).tolist()
    assert slow.rounds == [[50, 100, 150, 200], [400], [750]]
    assert (fast.count(), fast.count(slow)) == (21, 6)
    assert (fast.mean(), fast.mean(slow)) == (11, 8)
    assert slow.over(fast) == pytest.approx(50)
    assert slow.differences(fast) == 1


def test_a_trial_finds_the_fastest_plan(rival):
    plans = {"slow": rival(9), "fast": rival(2), "between": rival(3)}
    assert fastest(plans, [(size,) for size in range(1, 22)], box=100) == "fast"


def test_a_report_marks_targets(tmp_path, capsys):
    report = Report("trial", tmp_path)
    rows = [{"target": report.at_least("speed", 1.5, 2)}, {"target": report.at_most("size", 2, 2)}]
    report.table("Targets", rows)
    report.finish()
    printed = capsys.readouterr().out
    assert "≥ 2: **missed**" in printed and "≤ 2: met" in printed and "Missed: speed." in printed
    saved = json.loads((tmp_path / "trial.json").read_text(encoding="utf-8"))
    assert [target["met"] for target in saved["targets"]] == [False, True]
