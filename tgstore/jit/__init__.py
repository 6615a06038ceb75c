"""The dialect that kernels are written in: int64 arithmetic on raw pointers, compiled by numba.

A kernel's annotations are its one signature: `int`, `bool`, `float`, `Words`, `Bytes` or a
`@struct`. Kernels hold no arrays, allocate nothing and check no bounds but their own, so a call
costs about as much as a builtin's. Small work is interpreted, and numba is imported only once an
`@entry` has shown itself worth compiling.
"""

from tgstore.jit.dialect.decorators import entry, inline, jit, shortcut, switch
from tgstore.jit.dialect.structs import (
    Bytes,
    Words,
    address_of,
    at_address,
    chooser,
    on_stack,
    struct,
    words_on_stack,
)

__all__ = [
    "Bytes",
    "Words",
    "address_of",
    "at_address",
    "chooser",
    "entry",
    "inline",
    "jit",
    "on_stack",
    "shortcut",
    "struct",
    "switch",
    "words_on_stack",
]
