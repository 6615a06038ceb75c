"""Kernels on paged memory, compiled and interpreted, against the same kernels on plain memory."""

import mmap

import numpy as np
import pytest
from kernel_ways import ways

from tgstore.container.layout import PAGE
from tgstore.container.pager import Pager
from tgstore.jit import Bytes, Words, address_of, entry, jit
from tgstore.jit.dialect.intrinsics import as_bytes, load_word, words_at
from tgstore.jit.dialect.witnesses import MOST_NOTED

every_way = pytest.mark.parametrize("way", range(3), ids=["compiled", "interpreted", "checked"])
near_and_far = pytest.mark.parametrize("is_remote", [False, True])


class Noisy(Pager):
    """`data` is noise until its pages are loaded, and then `true`."""

    def __init__(self, pages, is_remote):
        self.is_remote, self.rounds, self.error = is_remote, 0, None
        self.true = np.random.default_rng(0).integers(0, 256, pages * PAGE, np.uint8)
        self.data = np.frombuffer(mmap.mmap(-1, pages * PAGE), np.uint8)
        self.data[:] = ~self.true
        super().__init__(self.data)

    def load(self, pages):
        self.rounds += 1
        if self.error:
            raise self.error
        for start in (pages * PAGE).tolist():
            self.data[start : start + PAGE] = self.true[start : start + PAGE]
            self.admit(start, start + PAGE)


@jit
def _step(data: Bytes, size: int, place: int) -> int:
    return ((load_word(data, place) & 2**40 - 1) + place) % size


@entry
def chase(data: Bytes, size: int, places: Words, count: int, steps: int, turns: Bytes) -> None:
    """It works in place, so to repeat it without undoing it would be wrong."""
    for index in range(count):
        for _ in range(steps):
            places[index] = _step(data, size, places[index])
            turns[index] += 1


@jit
def _word_at(address: int) -> int:
    return load_word(as_bytes(words_at(address)), 0)


@entry
def through_an_integer(addresses: Words) -> int:
    return _word_at(addresses[0])


def chased(run, data, places, steps):
    places, turns = places.copy(), np.zeros(len(places), np.uint8)
    run(data, len(data) - 8, places, len(places), steps, turns)
    return places.tolist(), turns.tolist()


@every_way
@near_and_far
def test_work_in_place_is_done_once(way, is_remote):
    paged, run = Noisy(300, is_remote), ways(chase)[way]
    places = PAGE * np.arange(1, 200, 5) - np.arange(40) % 9  # many a load spans two pages
    assert chased(run, paged.data, places, 3) == chased(run, paged.true, places, 3)
    assert paged.rounds <= 3 if is_remote else paged.rounds > 50


@pytest.mark.parametrize("way", range(2))
def test_more_misses_than_a_pass_has_room_for(way):
    paged, run = Noisy(MOST_NOTED + 9, True), ways(chase)[way]
    places = PAGE * np.arange(MOST_NOTED + 9)
    assert chased(run, paged.data, places, 1) == chased(run, paged.true, places, 1)
    assert paged.rounds == 2


def test_more_stores_than_the_journal_has_room_for():
    paged, run = Noisy(20, True), ways(chase)[0]
    places = np.append(np.zeros(15_000, np.int64), PAGE * np.arange(20))
    assert chased(run, paged.data, places, 200) == chased(run, paged.true, places, 200)


@every_way
@near_and_far
def test_an_error_in_loading_comes_out_and_passes(way, is_remote):
    paged, run, places = Noisy(9, is_remote), ways(chase)[way], np.arange(0, 8 * PAGE, 999)
    paged.error = KeyboardInterrupt
    with pytest.raises(KeyboardInterrupt):
        chased(run, paged.data, places, 2)
    paged.error = None
    assert chased(run, paged.data, places, 2) == chased(run, paged.true, places, 2)


@pytest.mark.parametrize("way", range(2))
@near_and_far
def test_a_pointer_made_of_an_integer_needs_no_witness(way, is_remote):
    paged = Noisy(3, is_remote)
    found = ways(through_an_integer)[way](np.array([address_of(paged.data) + PAGE]))
    assert found == paged.true[PAGE:][:8].view(np.int64)[0]
