"""The optional sections `reach` and `falls`, which let a query pass over contacts."""

import numpy as np

from tgstore.index.ring import REACH_BLOCK, block_maxima
from tgstore.succinct.encoder import Encoder, NewTape, Tape
from tgstore.succinct.packed import PackedEncoder


class MaximaEncoder(Encoder):
    """Takes a value for each position, and keeps the greatest of each block."""

    unit = REACH_BLOCK

    def __init__(self, new_tape: NewTape, width: int) -> None:
        super().__init__()
        self._greatest = PackedEncoder(new_tape, width)

    def encode(self, values: np.ndarray) -> None:
        self._greatest.add(block_maxima(values))

    def finish(self) -> list[Tape]:
        super().finish()
        return self._greatest.finish()
