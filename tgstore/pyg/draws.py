"""Seeds, and the vertices that negatives are drawn from."""

import operator

import numpy as np
import torch

from tgstore.aliases import Direction
from tgstore.graph import Graph


def seed_or_fresh(seed: int | None) -> int:
    """A fresh one comes from PyTorch, so that `torch.manual_seed` repeats a whole run."""
    return int(torch.randint(2**62, ())) if seed is None else operator.index(seed) % 2**64


def ids_with_contacts(g: Graph, direction: Direction) -> np.ndarray:
    """Of the targets for "in", and of the sources for "out"."""
    return np.flatnonzero(g.degree(None, direction))
