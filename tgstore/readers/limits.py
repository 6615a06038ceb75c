"""Bounds on the input, far above real use, so that a wrong file is refused quickly."""

LONGEST_LINE = 4 << 20
LONGEST_LABEL = 64 << 10
MOST_COLUMNS = 10_000
MOST_WRAPPERS = 4  # compression and archives, one inside another
