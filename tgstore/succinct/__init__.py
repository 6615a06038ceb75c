"""Bit operations, packed arrays, bitmaps and variable-length codes."""
