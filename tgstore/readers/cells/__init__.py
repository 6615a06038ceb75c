"""Columns of cells to typed vertices, times and attributes."""
