"""Compiles an entry with numba.

Left to itself, numba optimises and assembles every function again inside each of its callers, so
the time grows with the depth of the calls. Here a subroutine is only translated, and the entry is
linked and optimised once as a whole.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

from numba.core import cgutils, codegen, compiler, types
from numba.core.cpu_options import ParallelOptions
from numba.core.imputils import lower_builtin
from numba.core.registry import cpu_target
from numba.core.typing.templates import ConcreteTemplate, infer_global

from tgstore.jit import lowering
from tgstore.jit.decorators import Role, subroutines
from tgstore.jit.pointers import numba_type

Function = Callable[..., Any]
_declared: set[Function] = set()


class _Translation(codegen.JITCodeLibrary):
    """LLVM code that is only ever linked into another library."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.callees: list[Any] = []

    def add_linking_library(self, library: Any) -> None:
        library._ensure_finalized()
        self.callees.append(library)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Whole(codegen.JITCodeLibrary):
    """An entry with all that it calls."""

    def finalize(self) -> None:
        callees_first: dict[Any, None] = {}

        def visit(libraries: list[Any]) -> None:
            for library in libraries:
                if library not in callees_first:
                    visit(getattr(library, "callees", []))
                    callees_first[library] = None

        visit(self._linking_libraries)  # type: ignore[has-type]
        # The linker takes only functions that something it already has calls.
        self._linking_libraries = list(reversed(callees_first))
        super().finalize()


def compile_entry(function: Function) -> Any:
    """Return numba's compile result. The caller holds numba's compiler lock."""
    for subroutine, role in subroutines:
        if subroutine not in _declared:
            _declare(subroutine, role)
            _declared.add(subroutine)
    flags = _flags()
    flags.release_gil = True
    library = _Whole(cpu_target.target_context.codegen(), function.__name__)
    library.enable_object_caching()
    return _compile(function, flags, library)


def _signature(function: Function) -> Any:
    *arguments, result = (numba_type(kind) for kind in function.__annotations__.values())
    return result(*arguments)


def _flags() -> Any:
    flags = compiler.Flags()
    flags.nrt = False
    flags.error_model = "numpy"
    flags.no_cfunc_wrapper = True
    flags.no_rewrites = True
    flags.auto_parallel = ParallelOptions(False)
    return flags


def _compile(function: Function, flags: Any, library: Any) -> Any:
    signature = _signature(function)
    contexts = cpu_target.typing_context, cpu_target.target_context
    return compiler.compile_extra(
        *contexts, function, signature.args, signature.return_type, flags, {}, library
    )


def _declare(function: Function, role: Role) -> None:
    signature = _signature(function)
    members = {"key": function, "cases": [signature], "unsafe_casting": False}
    infer_global(function, types.Function(type(function.__name__, (ConcreteTemplate,), members)))
    lower_builtin(function, *signature.args)(partial(_lower_call, function, role))


def _lower_call(
    function: Any, role: Role, context: Any, builder: Any, signature: Any, arguments: Any
) -> Any:
    if role == "stack":
        with builder.goto_entry_block():  # numba's own helper would fill it with zeros
            words = builder.alloca(lowering.ir.ArrayType(lowering.WORD, function.words))
        return builder.bitcast(words, lowering.POINTER)
    if role == "intrinsic":
        return getattr(lowering, function.__name__)(builder, *arguments)
    if role == "switch":
        return _lower_switch(function.cases, context, builder, *arguments)
    translated = _translate(function, role)
    context.add_linking_libs([translated.library])
    block = builder.block
    # Kernels cannot raise, so there is no status to pass on.
    _, result = context.call_internal_no_propagate(builder, translated.fndesc, signature, arguments)
    if role == "call":
        calls = [step for step in block.instructions if step.opname == "call"]
        calls[-1].attributes.add("noinline")
    return result


def _lower_switch(cases: Any, context: Any, builder: Any, which: Any, *arguments: Any) -> Any:
    signature, roles = _signature(cases[0]), dict(subroutines)
    result = cgutils.alloca_once(builder, context.get_value_type(signature.return_type), zfill=True)
    for number, case in enumerate(cases):
        if _signature(case) != signature:
            raise TypeError(f"{case.__module__}.{case.__name__} differs in its signature")
        with builder.if_then(builder.icmp_signed("==", which, lowering.WORD(number))):
            builder.store(
                _lower_call(case, roles[case], context, builder, signature, arguments), result
            )
    return builder.load(result)


@cache
def _translate(function: Function, role: Role) -> Any:
    flags = _flags()
    flags.no_compile = flags.no_cpython_wrapper = True
    flags.forceinline = role == "inline"
    library = _Translation(cpu_target.target_context.codegen(), function.__name__)
    return _compile(function, flags, library)
