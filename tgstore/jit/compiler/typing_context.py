"""numba's contexts, but remembering how they have typed a call.

Left to itself, numba tries a dozen templates for each use of an operator, and again for each
constant operand. Kernels use the same few signatures throughout, so that is a third of compiling.
"""

from functools import cache
from typing import Any

from numba.core import types, typing
from numba.core.registry import cpu_target
from numba.extending import models, register_model


class _Remembered(types.Function):
    def __init__(self, templates: Any) -> None:
        super().__init__(templates)
        self._signatures: dict[Any, Any] = {}

    def get_call_type(self, context: Any, arguments: Any, named: Any) -> Any:
        kinds = tuple(map(types.unliteral, arguments))
        if named:
            return super().get_call_type(context, kinds, named)
        if kinds not in self._signatures:
            self._signatures[kinds] = super().get_call_type(context, kinds, named)
        return self._signatures[kinds]


register_model(_Remembered)(models.OpaqueModel)


class _Context(typing.Context):
    def __init__(self, shared: Any) -> None:
        self.__dict__.update(vars(shared))

    def resolve_value_type(self, value: Any) -> Any:
        kind = super().resolve_value_type(value)
        return _remembered(kind.templates) if type(kind) is types.Function else kind

    def resolve_function_type(self, function: Any, arguments: Any, named: Any) -> Any:
        if isinstance(function, _Remembered):
            return function.get_call_type(self, arguments, named)
        return super().resolve_function_type(function, arguments, named)


_remembered = cache(_Remembered)


@cache
def contexts() -> tuple[Any, Any]:
    """For typing and for lowering. The process's own are left as they are."""
    own = _Context(cpu_target.typing_context)
    return own, cpu_target.target_context.subtarget(typing_context=own)
