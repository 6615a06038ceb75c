import os
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

# Left to itself, tgstore would interpret most of the tests' small data. Child processes inherit it.
os.environ.setdefault("TGSTORE_KERNELS", "compiled")
# A shell starts a background job with Ctrl-C ignored, and the tests of interrupts need it.
signal.signal(signal.SIGINT, signal.default_int_handler)
pytest_plugins = ["checked_run", "fewer_examples"]

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
# It would also draw constants from the modules that a process happens to have imported by then,
# so that the examples changed with each edit, and with the tests that a worker had run before.
providers._get_local_constants = providers.Constants


def pytest_make_parametrize_id(val, argname):
    """Bytes may hold the time, as gzip's do, and all workers must agree on the tests' names."""
    return argname if isinstance(val, bytes) else None


@pytest.fixture(scope="session")
def data_dir():
    """The folder of real contact lists, which are not part of the project."""
    folder = os.environ.get("TGSTORE_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set TGSTORE_DATA to the folder of real contact lists")
    return Path(folder)
