"""`--examples SHARE` thins the suite, for runs that repeat it another way."""

from collections import defaultdict
from random import Random

from hypothesis import Phase, settings

LEAST = 5


def pytest_addoption(parser):
    parser.addoption("--examples", type=float, help="the share of examples and slow cases to run")


def pytest_configure(config):
    config.addinivalue_line("markers", "slow_cases: `--examples` runs only a share of them")


def pytest_collection_modifyitems(config, items):
    if not (share := config.getoption("examples")):
        return
    cases_of, left_out = defaultdict(list), set()
    for item in items:
        cases_of[getattr(item, "function", None)].append(item)
    for test, cases in cases_of.items():
        if given := getattr(test, "_hypothesis_internal_use_settings", None):
            fewer = max(int(given.max_examples * share), LEAST)
            # Under the checks, shrinking takes so long that a failure looks like a hang.
            test._hypothesis_internal_use_settings = settings(
                given, max_examples=fewer, phases=[Phase.explicit, Phase.generate]
            )
        if cases[0].get_closest_marker("slow_cases"):
            Random(cases[0].nodeid).shuffle(cases)
            left_out.update(cases[max(int(len(cases) * share), LEAST) :])
    items[:] = [item for item in items if item not in left_out]
