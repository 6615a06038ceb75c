"""Each vertex's contacts side by side, in order of start: optional sections that spare the ring."""
