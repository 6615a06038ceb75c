"""The optional section `reach`, which lets a query skip contacts that have ended."""

import numpy as np

from tgstore.index.ring import REACH_BLOCK
from tgstore.psi.term import position_width
from tgstore.succinct.encoder import Encoder, NewTape, Tape
from tgstore.succinct.packed import PackedEncoder


class ReachEncoder(Encoder):
    """Takes the start term's Ψ, and keeps the greatest value of each block."""

    unit = REACH_BLOCK

    def __init__(self, new_tape: NewTape, contacts: int) -> None:
        super().__init__()
        self._greatest = PackedEncoder(new_tape, position_width(contacts))

    def encode(self, values: np.ndarray) -> None:
        self._greatest.add(np.maximum.reduceat(values, np.arange(0, len(values), REACH_BLOCK)))

    def finish(self) -> list[Tape]:
        super().finish()
        return self._greatest.finish()
