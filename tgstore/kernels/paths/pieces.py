"""A vertex's settled labels, its *pieces*, in a treap ordered by their least cost."""

from tgstore.jit import inline, jit
from tgstore.jit.dialect.intrinsics import shift_right
from tgstore.kernels.paths.frontier import NONE, Frontier, Labels, scrambled


@inline
def _priority(labels: Labels, piece: int) -> int:
    word = scrambled(labels.low[piece])
    return scrambled(word ^ shift_right(word, 32))


@jit
def piece_beside(frontier: Frontier, vertex: int, cost: int, after: bool) -> int:
    """The last piece that begins by `cost`, or the first that begins `after` it; or NONE."""
    labels, piece, nearest = frontier.labels, frontier.reached.pieces[vertex], NONE
    while piece >= 0:
        is_after = labels.low[piece] > cost
        if is_after == after:
            nearest = piece
        piece = labels.left[piece] if is_after else labels.right[piece]
    return nearest


@inline
def add_piece(frontier: Frontier, vertex: int, label: int) -> None:
    """After any that begin at the same cost."""
    labels, link = frontier.labels, frontier.reached.pieces + vertex
    low, priority = labels.low[label], _priority(labels, label)
    while link[0] >= 0 and _priority(labels, link[0]) > priority:
        link = (labels.right if labels.low[link[0]] <= low else labels.left) + link[0]
    piece, left, right = link[0], labels.left + label, labels.right + label
    link[0] = label
    while piece >= 0:
        if labels.low[piece] <= low:
            left[0], left = piece, labels.right + piece
            piece = left[0]
        else:
            right[0], right = piece, labels.left + piece
            piece = right[0]
    left[0] = right[0] = NONE
