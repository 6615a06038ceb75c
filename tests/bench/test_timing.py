import json

import numpy as np
import pytest

from bench import timing
from bench.report import Report
from bench.timing import fingerprint, race


def test_a_fingerprint_ignores_order_and_container_but_not_content():
    edges = fingerprint(np.array([[1, 2], [3, 4]]))
    assert edges == fingerprint([(3, 4), (1, 2)]) == fingerprint({"u": [1, 3], "v": [2, 4]})
    assert edges != fingerprint([(2, 1), (3, 4)])
    assert fingerprint([1, 1, 2]) != fingerprint([1, 2])
    assert fingerprint([]) == fingerprint(np.empty((0, 2), np.int64))
    assert fingerprint(True) == fingerprint(np.True_) != fingerprint(False)


def test_a_slow_rival_is_compared_on_the_queries_that_it_ran(monkeypatch):
    clock = [0]
    monkeypatch.setattr(timing, "perf_counter", lambda: clock[0])

    def rival(cost):
        def answer(size):
            clock[0] += cost * size
            return [size, cost if size == 2 else 0]

        return answer

    queries = [(size,) for size in range(1, 21)]
    fast, slow = race({"fast": rival(1), "slow": rival(50)}, queries, box=900, rounds=3).values()
    assert (fast.count, slow.count) == (20, 4)
    assert slow.over(fast) == pytest.approx(50)
    assert slow.differences(fast) == 1


def test_a_report_marks_targets(tmp_path, capsys):
    report = Report("trial", tmp_path)
    rows = [{"target": report.at_least("speed", 1.5, 2)}, {"target": report.at_most("size", 2, 2)}]
    report.table("Targets", rows)
    report.finish()
    printed = capsys.readouterr().out
    assert "≥ 2: **missed**" in printed and "≤ 2: met" in printed and "Missed: speed." in printed
    saved = json.loads((tmp_path / "trial.json").read_text(encoding="utf-8"))
    assert [target["met"] for target in saved["targets"]] == [False, True]
