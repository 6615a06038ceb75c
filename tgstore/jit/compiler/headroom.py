"""Out of address space, LLVM aborts and SciPy's BLAS hangs, so ask before either is loaded."""

import math
import sys
from importlib.util import find_spec

from tgstore.errors import AddressSpaceError
from tgstore.resources import free_address_space

# Bytes of address space. numba's compiler loads SciPy's BLAS, if there is one, unasked.
_LLVM, _COMPILING, _BLAS = 190_000_000, 30_000_000, 130_000_000


def load_numba_if_limited() -> None:
    """Under `ulimit -v`, load it now, or say why that cannot be."""
    if "numba" not in sys.modules and free_address_space() < math.inf:
        _require(_LLVM)
        import numba  # noqa: F401


def require_room_to_compile() -> None:
    loads_blas = "scipy.linalg" not in sys.modules and find_spec("scipy") is not None
    _require(_COMPILING + _BLAS * loads_blas)


def _require(needed: int) -> None:
    if (free := free_address_space()) < needed:
        raise AddressSpaceError(
            f"tgstore's kernels need at least {needed / 1e6:,.0f} MB more of address space, and "
            f"the process's limit leaves {max(free, 0) / 1e6:,.0f} MB; raise `ulimit -v`, or start "
            "Python with ARROW_DEFAULT_MEMORY_POOL=system, without which Arrow may reserve 1 GB"
        )
