"""Time-respecting paths.

A search compares *costs*. Forwards, a cost is a time. Backwards it is a time's complement, so that
later is less, and one search serves both ways. A *label* is one way to be at a vertex, with the
costs `[low, high]` at which the search may go on from there.
"""
