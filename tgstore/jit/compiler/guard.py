# mypy: disable-error-code="empty-body"
"""What guarded code does when a page is not ready. It runs only compiled; `scouting` is its twin.

Usually it stops, has Python make the page ready, and goes on. For a remote file that would be one
request after another, so there a call first *scouts*: it notes the page, reads zeros in its place,
and goes on as it would through a damaged file. Then all that it wrote is undone, the pages are
fetched together, and it begins again. Only a pass that missed nothing gives the result.
"""

from tgstore.jit.compiler.cpython import Py_DecRef
from tgstore.jit.dialect.decorators import entry, external, inline, jit
from tgstore.jit.dialect.intrinsics import (
    address_in,
    as_bytes,
    load_word,
    shift_right,
    store_word,
    words_at,
    wrapping_multiply,
)
from tgstore.jit.dialect.structs import Bytes, Words, struct, words_on_stack
from tgstore.jit.dialect.witnesses import MOST_NOTED
from tgstore.paging.states import CLOCK, DIRECTORY, DIRECTORY_BITS, LEAF_BITS, LOADER, PAGE_BITS

DONE, AGAIN, FAILED = range(3)
WIDEST_LOAD = 64

_SLOT_BITS = MOST_NOTED.bit_length()
_SCATTER = 0x2545F4914F6CDD1D
_LONGEST_JOURNAL = 1 << 23  # words

_new_word = words_on_stack(1)


@struct
class Guard:
    """Of one pass. It begins as zeros, and lies on the stack above every kernel's frame."""

    exception: int  # numba's own, as the guard takes the place of its argument for that
    table: Words  # of `paging.states`
    now: int  # the clock
    scouts: int
    has_missed: int
    is_unwinding: int  # every kernel is to return at once
    thread: int  # Python's state, while the GIL is released
    address: int  # of this struct
    patch: Bytes  # room for the widest load
    notes: int  # the address of MOST_NOTED pages, and then of a hash table of them
    noted: int
    journal: int  # the address of pairs: where a word was stored, or ~where a byte; its old value
    logged: int
    capacity: int


# fmt: off
@external
def PyMem_RawCalloc(count: int, size: int) -> int: ...
@external
def PyMem_RawRealloc(memory: int, size: int) -> int: ...
@external
def PyMem_RawFree(memory: int) -> None: ...
@external
def PyEval_SaveThread() -> int: ...
@external
def PyEval_RestoreThread(thread: int) -> None: ...
@external
def PyBytes_FromStringAndSize(data: Words, size: int) -> int: ...
@external
def PyObject_CallOneArg(function: int, argument: int) -> int: ...
# fmt: on


@inline
def _is_ready(guard: Guard, page: int) -> bool:
    leaf = guard.table[DIRECTORY + (page >> LEAF_BITS & (1 << DIRECTORY_BITS) - 1)]
    state = load_word(as_bytes(guard.table), leaf + 4 * (page & (1 << LEAF_BITS) - 1))
    return state & 2**32 - 1 <= guard.now


@jit
def _load(guard: Guard, pages: Words, count: int) -> bool:
    """With the GIL. False once an exception is set."""
    argument = PyBytes_FromStringAndSize(pages, 8 * count)
    result = PyObject_CallOneArg(guard.table[LOADER], argument) if argument else 0
    Py_DecRef(argument)
    Py_DecRef(result)
    guard.now = guard.table[CLOCK]
    return result != 0


@jit
def _note(guard: Guard, page: int, most: int) -> bool:
    """False if there is no room."""
    if not guard.notes:
        guard.notes = PyMem_RawCalloc(MOST_NOTED + (1 << _SLOT_BITS), 8)
    if not guard.notes or guard.noted >= most:
        return False
    pages, slots = words_at(guard.notes), words_at(guard.notes) + MOST_NOTED
    slot = shift_right(wrapping_multiply(page, _SCATTER), 64 - _SLOT_BITS)
    while slots[slot] and slots[slot] != page:
        slot = slot + 1 & (1 << _SLOT_BITS) - 1
    if not slots[slot]:
        slots[slot] = pages[guard.noted] = page
        guard.noted += 1
    return True


@inline
def _run_out_of_room(guard: Guard) -> None:
    """A pass that has read no zeros is still right, and can go on without scouting."""
    guard.scouts, guard.is_unwinding = 0, guard.has_missed


@jit
def _reach(guard: Guard, page: int) -> bool:
    """Whether the page may be read."""
    if _is_ready(guard, page):
        return True
    if guard.scouts and _note(guard, page, MOST_NOTED):
        guard.has_missed = 1
        return False
    _run_out_of_room(guard)
    if not guard.is_unwinding:
        pages = _new_word()
        pages[0] = page
        PyEval_RestoreThread(guard.thread)
        guard.is_unwinding = not _load(guard, pages, 1)
        PyEval_SaveThread()
    return not guard.is_unwinding


@entry
def before_load(guard: Guard, address: int, size: int) -> int:
    """Where to load from instead. Called if the page is not ready, or the load may leave it."""
    page, data = address >> PAGE_BITS, as_bytes(words_at(address))
    within = min((page + 1 << PAGE_BITS) - address, size)
    has_first = _reach(guard, page)
    has_rest = within == size or (not guard.is_unwinding and _reach(guard, page + 1))
    if has_first and has_rest:
        return address
    for offset in range(0, size, 8):
        store_word(guard.patch, offset, 0)
    for offset in range(0 if has_first else within, size if has_rest else within * has_first):
        guard.patch[offset] = data[offset]
    return address_in(guard.patch)


@entry
def before_prefetch(guard: Guard, address: int) -> None:
    """A page that a scout expects to read soon comes along with those that it misses."""
    _note(guard, address >> PAGE_BITS, MOST_NOTED // 2)


@entry
def before_store(guard: Guard, address: int, size: int) -> None:
    """Called while scouting. Other threads may own the bytes beside these."""
    if address_in(as_bytes(_new_word())) < address < guard.address:
        return  # a kernel's stack
    if guard.logged + 2 * WIDEST_LOAD // 8 > guard.capacity:
        capacity = max(2 * guard.capacity, 1 << 10)
        grown = PyMem_RawRealloc(guard.journal, 8 * capacity) if capacity <= _LONGEST_JOURNAL else 0
        if not grown:
            _run_out_of_room(guard)
            return
        guard.journal, guard.capacity = grown, capacity
    journal, data = words_at(guard.journal), as_bytes(words_at(address))
    for offset in range(0, size, 8):
        journal[guard.logged] = address + offset if size > 1 else ~address
        journal[guard.logged + 1] = load_word(data, offset) if size > 1 else data[0]
        guard.logged += 2


@entry
def end_pass(guard: Guard) -> int:
    """With the GIL. FAILED leaves an exception set."""
    journal, outcome = words_at(guard.journal), FAILED if guard.is_unwinding else DONE
    if guard.has_missed:
        for at in range(guard.logged - 2, -1, -2):
            if journal[at] < 0:
                as_bytes(words_at(~journal[at]))[0] = journal[at + 1]
            else:
                store_word(as_bytes(words_at(journal[at])), 0, journal[at + 1])
    if guard.journal:
        PyMem_RawFree(guard.journal)
    if guard.has_missed:
        outcome = AGAIN if _load(guard, words_at(guard.notes), guard.noted) else FAILED
    if guard.notes:
        PyMem_RawFree(guard.notes)
    return outcome
