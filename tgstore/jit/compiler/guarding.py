"""The tests that make a kernel *guarded*: before each load, whether its page is ready.

Guarded functions hand a `Guard` down, in the argument that numba keeps for exceptions. What is
rare is left to the entries of `guard`, and after each of those a function may have to unwind.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import ir

from tgstore.jit.compiler import guard as slow_paths
from tgstore.jit.compiler.emitting import BIT, HALF, POINTER, VOID, WORD, call_c, element, within
from tgstore.paging import states

TABLE = "tgstore.pages"
ARGUMENT = "excinfo"
_UNWINDING = HALF(-1)  # as a function's status

is_on = False
"""Whether the code that is being made is guarded. numba's compiler lock covers this."""


@contextmanager
def turned(on: bool) -> Iterator[None]:
    global is_on
    before, is_on = is_on, on
    try:
        yield
    finally:
        is_on = before


def table(builder: Any) -> Any:
    module = builder.module
    return (module.globals.get(TABLE) or ir.GlobalVariable(module, WORD, TABLE)).bitcast(POINTER)


def table_word(builder: Any, index: Any) -> Any:
    place = element(builder, table(builder), builder.mul(index, WORD(8)), WORD)
    return within(builder.load(place), TABLE)


def state_of(builder: Any, address: Any) -> Any:
    def bits(first: int, count: int) -> Any:
        return builder.and_(builder.lshr(address, WORD(first)), WORD((1 << count) - 1))

    number = bits(states.PAGE_BITS + states.LEAF_BITS, states.DIRECTORY_BITS)
    leaf = table_word(builder, builder.add(number, WORD(states.DIRECTORY)))
    # By integers, since LLVM would take a pointer into the table to stay within it.
    leaf = builder.inttoptr(
        builder.add(builder.ptrtoint(table(builder), WORD), leaf), HALF.as_pointer()
    )
    state = builder.load(builder.gep(leaf, [bits(states.PAGE_BITS, states.LEAF_BITS)]))
    return builder.zext(within(state, TABLE), WORD)


def field(builder: Any, guard: Any, name: str) -> Any:
    return element(builder, guard, WORD(getattr(slow_paths.Guard, name).offset), WORD)


def own_guard(builder: Any) -> Any:
    (argument,) = (each for each in builder.function.args if each.name == ARGUMENT)
    return builder.bitcast(argument, POINTER)


def loadable(builder: Any, base: Any, place: Any, size: int, is_aligned: bool = False) -> Any:
    """The pointer by which to load `size` bytes from `place`, which lies in the buffer `base`."""
    if not is_on:
        return place
    address, before = builder.ptrtoint(place, WORD), builder.block
    is_doubtful = _is_not_ready(builder, address)
    if not is_aligned:
        page = 1 << states.PAGE_BITS
        offset = builder.and_(address, WORD(page - 1))
        is_doubtful = builder.or_(is_doubtful, builder.icmp_signed(">", offset, WORD(page - size)))
    with builder.if_then(_unless_on_stack(builder, base, is_doubtful), likely=False):
        other = _slow_path(builder, slow_paths.before_load, WORD, address, WORD(size))
        other, after = builder.inttoptr(other, place.type), builder.block
    chosen = builder.phi(place.type)
    chosen.add_incoming(place, before)
    chosen.add_incoming(other, after)
    return chosen


def storable(builder: Any, base: Any, place: Any, size: int) -> Any:
    """`place`, once its old bytes are in the journal."""
    if is_on:
        with builder.if_then(_unless_on_stack(builder, base, _is_set(builder, "scouts")), False):
            address = builder.ptrtoint(place, WORD)
            _slow_path(builder, slow_paths.before_store, VOID, address, WORD(size))
    return place


def foresee(builder: Any, place: Any) -> None:
    if is_on:
        with builder.if_then(_is_set(builder, "scouts"), likely=False):
            address = builder.ptrtoint(place, WORD)
            with builder.if_then(_is_not_ready(builder, address)):
                _slow_path(builder, slow_paths.before_prefetch, VOID, address)


def hand_down(builder: Any, call: Any) -> None:
    """Give the guard to a call that numba has just made, and unwind after it if need be."""
    unused, block = call.args[1], builder.block
    builder.position_before(call)
    call.replace_usage(unused, builder.bitcast(own_guard(builder), unused.type))
    builder.position_at_end(block)
    _unwind_if(builder, builder.icmp_signed("==", call, _UNWINDING))


def after_entry(builder: Any) -> None:
    _unwind_if(builder, _is_set(builder, "is_unwinding"))


def _read(builder: Any, name: str) -> Any:
    return within(builder.load(field(builder, own_guard(builder), name)), f"guard.{name}")


def _is_set(builder: Any, name: str) -> Any:
    return builder.icmp_signed("!=", _read(builder, name), WORD(0))


def _is_not_ready(builder: Any, address: Any) -> Any:
    return builder.icmp_signed(">", state_of(builder, address), _read(builder, "now"))


def _unless_on_stack(builder: Any, base: Any, condition: Any) -> Any:
    """LLVM knows a buffer's size only if it sees it allocated. The whole test then folds away."""
    size = call_c(builder, "llvm.objectsize.i64.p0", WORD, base, BIT(0), BIT(1), BIT(0))
    return builder.and_(builder.icmp_signed("==", size, WORD(-1)), condition)


def _slow_path(builder: Any, entry: Any, result: Any, *arguments: Any) -> Any:
    value = call_c(builder, entry.name, result, own_guard(builder), *arguments)
    value.callee.attributes.add("cold")
    value.callee.attributes.add("nounwind")
    after_entry(builder)
    return value


def _unwind_if(builder: Any, condition: Any) -> None:
    # The outermost function is not numba's, and is about to return anyway.
    if builder.function.function_type.return_type == HALF:
        with builder.if_then(condition, likely=False):
            builder.ret(_UNWINDING)
