"""What must hold before a store is written, and before it takes the place of another."""

import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from tgstore.errors import FormatError, InputError
from tgstore.index.store import Store
from tgstore.jit.decorators import compile_listeners
from tgstore.resources import free_address_space
from tgstore.values.times import TimeType

# Bytes of address space. numba's compiler loads SciPy's BLAS, if there is one, unasked.
_LLVM, _COMPILING, _BLAS = 190_000_000, 30_000_000, 130_000_000


def check_zone(time: TimeType) -> None:
    try:
        TimeType.from_json(TimeType("datetime", "s", time.zone).to_json())
    except FormatError:
        raise InputError(
            f"the time zone {time.zone!r:.80} cannot be stored, as a zone's name is at most 255 "
            'printable ASCII characters; give the times a zone such as "Europe/Zurich" or "+01:00"',
            value=time.zone,
        ) from None


@contextmanager
def room_for_kernels() -> Iterator[None]:
    """Out of address space, LLVM aborts and SciPy's BLAS hangs, so ask before either is loaded."""

    def before_compiling() -> None:
        _require_addresses(_COMPILING + _BLAS * ("scipy.linalg" not in sys.modules))

    if "numba" not in sys.modules and free_address_space() < math.inf:
        _require_addresses(_LLVM)
        import numba  # noqa: F401 (now, before the build's threads and arrays take that room)
    compile_listeners.append(before_compiling)
    try:
        yield
    finally:
        compile_listeners.remove(before_compiling)


def _require_addresses(needed: int) -> None:
    if (free := free_address_space()) < needed:
        raise InputError(
            f"the build needs at least {needed / 1e6:,.0f} MB more of address space, and the "
            f"process's limit leaves {max(free, 0) / 1e6:,.0f} MB; raise `ulimit -v`, or start "
            "Python with ARROW_DEFAULT_MEMORY_POOL=system, without which Arrow may reserve 1 GB"
        )


def check_opens(new_file: str) -> None:
    try:
        Store(new_file)
    except FormatError as error:
        fault = str(error).removeprefix(new_file).removeprefix(" is damaged").partition(";")[0]
        raise InputError(
            f"this input makes a store that cannot be opened ({fault.lstrip(': ')}), so the output "
            "was left as it was; please report this as a fault in tgstore"
        ) from error
