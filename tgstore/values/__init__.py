"""Vertex labels, times and attributes, to and from integers."""
