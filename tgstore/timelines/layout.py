"""What the writer and the reader of timelines agree on. format_spec/timelines.md has the bytes.

A *timeline* is one vertex's outgoing contacts, or its incoming ones, as *entries* in order of
start. It is cut into blocks of 32. A block holds neighbours at one width, and times as
gaps and lengths; entries with the same times as the one before can share them. A timeline of one
block is only that block. A *long* one is followed by a head for each block, to search by start and
to pass over what has ended, and by the latest end of each 32 blocks, to pass over more at once.

Times count in `step`s from the first start, so nanoseconds that are all whole seconds cost no more
than seconds. An end is coded as 0 if it is the store's last, as a never-ending one is.
"""

from dataclasses import dataclass

from tgstore.jit import inline, struct
from tgstore.succinct.bits import bit_length

BLOCK = 32
GROUP = 32
"""Blocks that share a latest end."""
IS_LONG = 32
"""In a block's first byte, above the number of its entries less one."""
COUNT_BYTES = 5
MOST_BLOCK_BYTES = 1024
DIRECTIONS = ("out", "in")


@dataclass(frozen=True)
class TimelineProperties:
    """A vertex's *number* is its key less `least`; or, if `numbers` is 0, its symbol in a term."""

    step: int
    time_width: int
    least: int
    numbers: int


@struct
class Form:
    """The fields of one direction's blocks."""

    frozen = True
    first_start: int
    last_end: int
    step: int
    step_inverse: int  # of its odd part, modulo 2^64
    time_width: int
    neighbor_width: int
    has_ends: int
    has_ranks: int  # each entry's place among its vertex's source positions


def make_form(
    properties: TimelineProperties,
    lifetime: tuple[int, int],
    has_ends: bool,
    outwards: bool,
    neighbors: int,
) -> Form:
    """`neighbors` is how many numbers the other side has."""
    step, width = properties.step, max(neighbors - 1, 0).bit_length()
    inverse = pow(step // (step & -step), -1, 2**64)
    return Form(*lifetime, step, inverse, properties.time_width, width, has_ends, outwards)


@inline
def time_bytes(form: Form) -> int:
    return (form.time_width + 7) >> 3


@inline
def place_bytes(blocks: int) -> int:
    """Of a block's offset, in the heads of a timeline of so many blocks."""
    return (bit_length(blocks * MOST_BLOCK_BYTES - 1) + 7) >> 3


@inline
def group_count(form: Form, blocks: int) -> int:
    return (blocks + GROUP - 1) >> 5 if form.has_ends and blocks > GROUP else 0


@inline
def width_of_code(code: int) -> int:
    """A width takes six bits, so 63 stands for 64."""
    return code + (code == 63)
