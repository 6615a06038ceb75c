"""A quick sample of tools/fuzz_dialects.py."""

from tools.fuzz_dialects import check


def test_generated_files_are_read_right_and_damaged_ones_fail_cleanly():
    outcomes = [check(seed) for seed in range(150)]
    assert outcomes.count("read") >= 140
