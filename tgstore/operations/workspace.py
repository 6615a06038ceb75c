"""The memory and the scratch folder that the caller gives an operation."""

import os

from tgstore.aliases import Path
from tgstore.builder.options import memory_budget
from tgstore.container.atomic import check_writable
from tgstore.errors import InputError
from tgstore.external.scratch import Scratch
from tgstore.readers.options import option


def scratch_for(path: Path, memory: int | str, scratch: Path | None) -> Scratch:
    """Called before any input is read, so it also makes sure that `path` can be written."""
    space = scratch_in(os.path.dirname(os.path.realpath(path)), memory, scratch)
    check_writable(path)
    return space


def scratch_in(usual: str, memory: int | str, scratch: Path | None) -> Scratch:
    folder = usual if scratch is None else os.fsdecode(scratch)
    if not os.path.isdir(folder):
        raise InputError(f"there is no folder {folder}, given in {option('scratch')}", value=folder)
    return Scratch(memory_budget(memory), folder)
