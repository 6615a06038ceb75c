"""The sections of the timelines, from two of the orders that a build passes through."""

from collections.abc import Callable
from functools import partial

import numpy as np

from tgstore.external.scratch import Scratch
from tgstore.index.survey import TimeSurvey
from tgstore.succinct.encoder import Tape
from tgstore.timelines.encoder import TimelineEncoder
from tgstore.timelines.layout import TimelineProperties, make_form


class TimelineWriter:
    """The target order is that of the incoming timelines; the outgoing ones take one more sort."""

    def __init__(
        self,
        scratch: Scratch,
        write: Callable[[str, list[Tape]], None],
        properties: TimelineProperties,
        times: TimeSurvey,
    ) -> None:
        self._scratch, self._write = scratch, write
        self._properties, self._times = properties, times

    def numbers(self, keys: np.ndarray, heads: np.ndarray, symbols: int) -> np.ndarray:
        """Of sorted keys, after which their term has `symbols` symbols."""
        if self._properties.numbers:
            return keys - self._properties.least
        return np.cumsum(heads) + (symbols - 1 - np.count_nonzero(heads))

    def begin(self, outwards: bool, neighbor_symbols: int) -> TimelineEncoder:
        times, neighbors = self._times, self._properties.numbers or neighbor_symbols
        lifetime, has_ends = (times.first_start, times.last_end), times.ending == "stored"
        form = make_form(self._properties, lifetime, has_ends, outwards, neighbors)
        return TimelineEncoder(self._scratch.spool, form)

    def add(self, encoder: TimelineEncoder, *columns: np.ndarray) -> None:
        """Encode a chunk beside the sort that feeds it."""
        self._scratch.in_background(partial(encoder.add, *columns))

    def end(self, direction: str, encoder: TimelineEncoder, owner_symbols: int) -> None:
        self._scratch.wait()
        for part, tapes in encoder.finish(self._properties.numbers or owner_symbols).items():
            self._write(f"{direction}.{part}", tapes)
