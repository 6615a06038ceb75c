"""Which contacts of a part are shown: a section with a bit for each, as a view has in RAM."""

import numpy as np

from tgstore.container.reader import Container
from tgstore.datasets.manifest import MANIFEST, Part
from tgstore.succinct.subset import count_members, words_for


def mask_words(masks: Container, part: Part) -> np.ndarray:
    """They keep the file mapped."""
    section = masks.view(part.section)
    if len(section) == 8 * words_for(part.contacts):
        words = section.view(np.int64)
        beyond = words[-1] or words[-2] >> (part.contacts & 63)
        if not beyond and count_members(words) == part.shown:
            return words
    raise masks.damaged(f"it differs from {MANIFEST} in what it hides of {part.name}")
