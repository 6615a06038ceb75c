"""Columns of words that change what a row means: its action, and its direction."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from tgstore.external.columns import Column


def _signs(plus: str, minus: str) -> dict[str, int]:
    return dict.fromkeys(plus.split(), 1) | dict.fromkeys(minus.split(), -1)


SIGNS = _signs("+1 1", "-1")
ACTIONS = _signs(
    "+ add added addition insert inserted create created up on open opened start started begin "
    "connect connected join joined link linked follow followed enter activate form formed",
    "- remove removed removal delete deleted del drop down off close closed end ended stop stopped "
    "disconnect disconnected leave left unlink unlinked unfollow unfollowed exit deactivate "
    "dissolve dissolved",
)
ANY_ACTIONS = ACTIONS | SIGNS | _signs("true a i", "0 false d r")
"""With the words that mean an action only where the caller says that the column holds one."""
DIRECTIONS = _signs("directed", "undirected mutual")
ANSWERS = _signs("true yes 1", "false no 0")


def is_plain_action(cell: str) -> bool:
    """Whether a word is an action whatever its column is called."""
    return bool(re.fullmatch("(?i)add(ed)?|removed?|insert(ed)?|deleted?|(dis)?connect(ed)?", cell))


def signs(column: Column, meanings: Mapping[str, int]) -> np.ndarray:
    """The meaning of each cell, in any letter case; 0 for a cell that has none."""
    if isinstance(column, np.ndarray):
        distinct, places = np.unique(column, return_inverse=True)
        words = distinct.tolist()
    else:
        if column.null_count == len(column):
            return np.zeros(len(column), np.int8)
        coded = column.dictionary_encode(null_encoding="encode")
        words, places = coded.dictionary.to_pylist(), coded.indices.to_numpy()
    return np.array([meanings.get(_spelled(word), 0) for word in words], np.int8)[places]


def _spelled(word: Any) -> str:
    return str(word).strip().lower().removesuffix(".0")
