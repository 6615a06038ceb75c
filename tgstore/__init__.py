"""A compressed, memory-mapped store for temporal graphs."""

__version__ = "1.0.0"
