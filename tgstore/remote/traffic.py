"""What `Graph.traffic` gives."""

from typing import NamedTuple


class Traffic(NamedTuple):
    """The requests made so far, with repeats and redirects, and the bytes that they brought."""

    requests: int = 0
    bytes: int = 0
