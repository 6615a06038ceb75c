"""The types and small steps from which all our LLVM code is put together."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils

BIT, BYTE, HALF, WORD = (ir.IntType(bits) for bits in (1, 8, 32, 64))
POINTER, VOID = BYTE.as_pointer(), ir.VoidType()


def call_c(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def element(builder: Any, data: Any, offset: Any, kind: Any) -> Any:
    """A pointer to the value of `kind` that lies `offset` bytes past `data`."""
    return builder.bitcast(builder.gep(data, [offset]), kind.as_pointer())


def within(access: Any, region: str = "elements") -> Any:
    """Tell LLVM that a load or store overlaps none of another region.

    Each field of a struct is a region, and all that `Words` and `Bytes` point at is one more.
    """
    module = access.module
    kind = module.add_metadata([region, module.add_metadata(["tgstore"]), WORD(0)])
    access.set_metadata("tbaa", module.add_metadata([kind, kind, WORD(0)]))
    return access
