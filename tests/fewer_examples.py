"""`--examples SHARE` thins every hypothesis test, for runs that repeat the suite another way."""

from hypothesis import settings

LEAST = 5


def pytest_addoption(parser):
    parser.addoption("--examples", type=float, help="the share of hypothesis's examples to run")


def pytest_collection_modifyitems(config, items):
    if share := config.getoption("examples"):
        for test in {getattr(item, "function", None) for item in items}:
            if given := getattr(test, "_hypothesis_internal_use_settings", None):
                fewer = max(int(given.max_examples * share), LEAST)
                test._hypothesis_internal_use_settings = settings(given, max_examples=fewer)
