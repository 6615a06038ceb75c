"""How this process runs kernels. Only tests and debugging need anything but the automatic way."""

import os
from typing import Literal, get_args

Mode = Literal["automatic", "compiled", "interpreted", "checked"]


def _from_environment() -> Mode:
    mode = os.environ.get("TGSTORE_KERNELS") or "automatic"
    if mode not in get_args(Mode):
        raise ValueError(f"TGSTORE_KERNELS is {mode!r}; unset it, or use one of {get_args(Mode)}")
    try:
        disabled = int(os.environ.get("NUMBA_DISABLE_JIT", 0))
    except ValueError:  # numba ignores it too
        disabled = 0
    return "interpreted" if disabled and mode != "checked" else mode  # type: ignore[return-value]


current = _from_environment()
