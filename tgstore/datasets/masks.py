"""Which contacts of a part are shown: sections with a bit for each, as a view has in RAM."""

from typing import NamedTuple

from tgstore.container.reader import Container
from tgstore.datasets.manifest import MANIFEST, Part
from tgstore.paging.unread import Unread
from tgstore.succinct.subset import words_for

BY_TARGET = ".in"
"""What the name of a part's second section adds to that of its first."""


class Shown(NamedTuple):
    """The bits by target position spare an incoming timeline the way round the ring."""

    contacts: int
    by_source: Unread
    by_target: Unread | None


def open_mask(masks: Container, part: Part) -> Shown:
    """It reads no bit, and keeps the file mapped."""

    def section(name: str) -> Unread:
        if len(bits := masks.unread(name)) != 8 * words_for(part.contacts):
            raise wrong_mask(masks, part)
        return bits

    second = part.section + BY_TARGET
    return Shown(
        part.shown, section(part.section), section(second) if second in masks.sections else None
    )


def wrong_mask(masks: Container, part: Part) -> Exception:
    return masks.damaged(f"it differs from {MANIFEST} in what it hides of {part.name}")
