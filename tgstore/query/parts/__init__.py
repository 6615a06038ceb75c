"""Queries of a dataset: each asks the parts that can match, and combines what they answer.

A label's key means nothing in another part, so between parts a vertex is itself: a column of them
holds integers, or labels as objects. Times stay keys.
"""
