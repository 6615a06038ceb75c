"""Compiled queries. A file is named as its driver in `query` is; the rest is what they share."""
