"""Compiles an entry to object code with numba.

Left to itself, numba optimises and assembles every function again inside each of its callers, so
the time grows with the depth of the calls. Here a subroutine is only translated, and the entry is
linked and optimised once as a whole.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

from llvmlite import ir
from numba.core import cgutils, codegen, compiler, typed_passes, types, untyped_passes
from numba.core.compiler_machinery import PassManager
from numba.core.cpu_options import ParallelOptions
from numba.core.imputils import lower_builtin
from numba.core.registry import cpu_target
from numba.core.typing.templates import ConcreteTemplate, infer_global

from tgstore.jit.compiler import guarding, lowering
from tgstore.jit.compiler.emitting import POINTER, VOID, WORD, call_c
from tgstore.jit.compiler.linking import ObjectCode, wrapper_name
from tgstore.jit.compiler.pointers import numba_type
from tgstore.jit.compiler.typing_context import contexts
from tgstore.jit.compiler.wrapper import add_wrapper
from tgstore.jit.dialect.decorators import Entry, Role, entries, entries_named, subroutines

Function = Callable[..., Any]
_declared: set[object] = set()


class _Pipeline(compiler.CompilerBase):
    """Only the passes that the dialect needs."""

    def define_pipelines(self) -> list[Any]:
        passes = PassManager("kernel")
        for each in (
            untyped_passes.TranslateByteCode,
            untyped_passes.FixupArgs,
            untyped_passes.IRProcessing,
            untyped_passes.ReconstructSSA,
            typed_passes.NopythonTypeInference,
            typed_passes.PreLowerStripPhis,
            typed_passes.NativeLowering,
            typed_passes.NoPythonBackend,
        ):
            passes.add_pass(each)
        passes.finalize()
        return [passes]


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
    """An entry with all that it calls, but other entries."""

    def object_code(self) -> ObjectCode:
        callees_first: dict[Any, None] = {}

        def visit(libraries: list[Any]) -> None:
            for library in libraries:
                if library not in callees_first:
                    visit(getattr(library, "callees", []))
                    callees_first[library] = None

        visit(self._linking_libraries)
        module = self._final_module
        # The linker takes only functions that something it already has calls.
        for library in reversed(callees_first):
            module.link_in(library._get_module_for_linking(), preserve=True)
        for value in (*module.functions, *module.global_variables):
            if not value.is_declaration and value.name not in (self.name, wrapper_name(self.name)):
                value.linkage = "internal"
        self._optimize_final_module()
        needed = {each.name for each in self._final_module.functions if each.is_declaration}
        callees = tuple(entry.name for entry in entries_named(needed))
        return ObjectCode(self._codegen._tm.emit_object(self._final_module), callees)


def compile_entry(entry: Entry) -> ObjectCode:
    """The caller holds numba's compiler lock."""
    for subroutine, role in (*subroutines, *((each, "entry") for each in entries)):
        if subroutine not in _declared:
            _declare(subroutine, role)
            _declared.add(subroutine)
    context, roles = cpu_target.target_context, dict(subroutines)

    def call(builder: Any, function: Function, *arguments: Any) -> Any:
        role = roles.get(function, "inline")
        return _lower_call(function, role, context, builder, _signature(function), arguments)

    library = _Whole(context.codegen(), entry.name)
    module = library.create_ir_module(entry.name)
    with context.push_code_library(library):
        kernel = _declare_entry(context, module, entry)
        builder = ir.IRBuilder(kernel.append_basic_block())
        with guarding.turned(entry.is_guarded):
            builder.ret(call(builder, entry.function, *kernel.args[entry.is_guarded :]))
        add_wrapper(module, wrapper_name(entry.name), kernel, entry, call)
    library.add_ir_module(module)
    return library.object_code()


def _declare_entry(context: Any, module: Any, entry: Entry) -> Any:
    signature = _signature(entry.function)
    result, *arguments = map(context.get_value_type, (signature.return_type, *signature.args))
    arguments = [POINTER] * entry.is_guarded + arguments
    kernel = cgutils.get_or_insert_function(module, ir.FunctionType(result, arguments), entry.name)
    if entry.is_guarded and kernel.args[0].name != guarding.ARGUMENT:
        kernel.args[0].name = guarding.ARGUMENT
    kernel.attributes.add("noinline")
    kernel.attributes.add("nounwind")
    return kernel


def _signature(function: Function) -> Any:
    *arguments, result = (numba_type(kind) for kind in function.__annotations__.values())
    return result(*arguments)


def _declare(callee: Any, role: Any) -> None:
    function = callee.function if role == "entry" else callee
    signature = _signature(function)
    members = {"key": function, "cases": [signature], "unsafe_casting": False}
    infer_global(callee, types.Function(type(function.__name__, (ConcreteTemplate,), members)))
    lower_builtin(function, *signature.args)(partial(_lower_call, callee, role))


def _lower_call(
    function: Any, role: Role, context: Any, builder: Any, signature: Any, arguments: Any
) -> Any:
    if role == "stack":
        with builder.goto_entry_block():  # numba's own helper would fill it with zeros
            words = builder.alloca(ir.ArrayType(WORD, function.words))
        words.align = 64  # a vector that spans two cache lines is slow to read back
        return builder.bitcast(words, POINTER)
    if role in ("intrinsic", "cast"):
        return getattr(lowering, function.__name__)(builder, *arguments)
    if role == "external":
        result = context.get_value_type(signature.return_type)
        if signature.return_type != types.none:
            return call_c(builder, function.__name__, result, *arguments)
        call_c(builder, function.__name__, VOID, *arguments)
        return context.get_dummy_value()
    if role == "entry" and guarding.is_on:
        callee = _declare_entry(context, builder.module, function.guarded)
        result = builder.call(callee, [guarding.own_guard(builder), *arguments])
        guarding.after_entry(builder)
        return result
    if role == "entry":
        return builder.call(_declare_entry(context, builder.module, function), arguments)
    if role == "switch":
        return _lower_switch(function.cases, context, builder, *arguments)
    translated = _translate(function, role, guarding.is_on)
    context.add_linking_libs([translated.library])
    block = builder.block
    # Kernels cannot raise, so there is no status to pass on.
    _, result = context.call_internal_no_propagate(builder, translated.fndesc, signature, arguments)
    call = next(step for step in reversed(block.instructions) if step.opname == "call")
    if role == "call":
        call.attributes.add("noinline")
    if guarding.is_on:
        guarding.hand_down(builder, call)
    return result


def _lower_switch(cases: Any, context: Any, builder: Any, which: Any, *arguments: Any) -> Any:
    signature, roles = _signature(cases[0]), dict(subroutines)
    result = cgutils.alloca_once(builder, context.get_value_type(signature.return_type), zfill=True)
    for number, case in enumerate(cases):
        if _signature(case) != signature:
            raise TypeError(f"{case.__module__}.{case.__name__} differs in its signature")
        with builder.if_then(builder.icmp_signed("==", which, WORD(number))):
            builder.store(
                _lower_call(case, roles[case], context, builder, signature, arguments), result
            )
    return builder.load(result)


@cache
def _translate(function: Function, role: Role, _is_guarded: bool) -> Any:
    flags = compiler.Flags()
    flags.nrt, flags.error_model, flags.auto_parallel = False, "numpy", ParallelOptions(False)
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = flags.no_rewrites = True
    flags.forceinline = role == "inline"
    library = _Translation(cpu_target.target_context.codegen(), function.__name__)
    signature = _signature(function)
    typed = signature.args, signature.return_type
    return compiler.compile_extra(*contexts(), function, *typed, flags, {}, library, _Pipeline)
