"""Kernels that take a graph's table of parts: they choose parts, ask each ring, and merge."""
