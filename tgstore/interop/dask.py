"""All contacts as a lazy Dask DataFrame. Each task opens the file and reads its own part."""

import operator
import pickle
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from tgstore.interop.extras import require

if TYPE_CHECKING:
    from tgstore.graph import Graph

_PARTITION_CONTACTS = 1 << 20


def to_dask(graph: "Graph", by: Any = "source", partitions: int | None = None) -> Any:
    """The index numbers the contacts in the order `by`: "source" or "time".

    No source, or no start time, is split, so there may be fewer partitions than asked for.
    """
    if by not in ("source", "time"):
        raise ValueError(f'by is "source" or "time", not {by!r}')
    if partitions is None:
        partitions = max(1, -(-graph.num_contacts // _PARTITION_CONTACTS))
    if operator.index(partitions) < 1:
        raise ValueError(f"partitions must be at least 1, not {partitions}")
    dataframe = require("dask.dataframe", "dask")
    count = graph.num_contacts
    cuts = sorted(set(graph._cuts(by, min(int(partitions), count)))) if count else [0, 0]
    # Tasks hold the path and identity, not this object, which may be closed before they run.
    reference = pickle.dumps(graph)
    return dataframe.from_map(
        _read_partition,
        list(pairwise(cuts)),
        args=[reference, by],
        meta=_read_partition((0, 0), reference, by),
        divisions=(*cuts[:-1], count - 1) if count else None,
        label="tgstore-contacts",
    )


def _read_partition(
    ranks: tuple[int, int], reference: bytes, by: Any, columns: list[str] | None = None
) -> Any:
    """Dask passes `columns` when a computation needs only some."""
    from tgstore.interop.pandas import to_frame

    with pickle.loads(reference) as graph:
        frame = to_frame(graph._slice(by, *ranks), columns)
    frame.index += ranks[0]
    return frame
