"""Sends Ctrl-C at many moments of a program's first use of tgstore, with an empty cache.

    python -m tools.interrupt --count 200

Each round is a new process, which is interrupted again and again until its work gets done.
"""

import argparse
import os
import random
import signal
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import tgstore

ROOT = Path(__file__).parents[1]


def work(folder: str) -> None:
    """Imports NumPy, pyarrow, pandas and numba, and compiles and links a kernel."""
    tgstore.build(ROOT / "examples" / "calls.csv", Path(folder, "calls.tgs"))
    g = tgstore.open(Path(folder, "calls.tgs"))
    assert g.contacts("ada").to_arrow().num_rows == len(g.contacts("ada").to_pandas()) > 0
    from tgstore.graph import store_of
    from tgstore.kernels.decoding import symbol_start

    symbol_start.compile()
    assert symbol_start(store_of(g).term(0), 0) == 0
    assert g.out_neighbors("ada", at=10).tolist() == ["bo", "cy"]


def report_unraisable(unraisable: Any) -> None:
    """Python drops an interrupt that lands in a finalizer, in any program."""
    if unraisable.exc_type is not KeyboardInterrupt:
        sys.__unraisablehook__(unraisable)


def interrupt_until_done(seed: int, folder: str) -> int:
    """Returns the number of interrupts."""
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    sys.unraisablehook = report_unraisable
    draw, delay, interrupts = random.Random(seed), 0.01, 0
    while True:
        try:
            signal.setitimer(signal.ITIMER_REAL, draw.uniform(0.001, delay))
            work(folder)
            signal.setitimer(signal.ITIMER_REAL, 0)
            assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
            return interrupts
        except KeyboardInterrupt:
            delay, interrupts = delay * 1.1, interrupts + 1


def run_round(seed: int) -> subprocess.CompletedProcess[str]:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "tools.interrupt", "--round", str(seed), folder]
        variables = os.environ | {"NUMBA_CACHE_DIR": folder, "TGSTORE_KERNELS": "automatic"}
        return subprocess.run(
            command, cwd=ROOT, env=variables, capture_output=True, text=True, timeout=600
        )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=20, help="rounds")
    parser.add_argument("--round", nargs=2, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.round:
        print(interrupt_until_done(int(arguments.round[0]), arguments.round[1]))
        return 0
    failures = 0
    for seed in range(arguments.count):
        ended = run_round(seed)
        failures += ended.returncode != 0
        print(seed, ended.stderr if ended.returncode else f"{ended.stdout.strip()} interrupts")
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
