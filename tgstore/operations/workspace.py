"""The memory and the scratch folder that the caller gives an operation."""

import os

from tgstore.aliases import Path
from tgstore.builder.options import parse_memory
from tgstore.errors import InputError
from tgstore.external.scratch import Scratch
from tgstore.readers.options import option


def scratch_for(path: Path, memory: int | str, scratch: Path | None) -> Scratch:
    folder = os.path.dirname(os.path.realpath(path)) if scratch is None else os.fsdecode(scratch)
    if not os.path.isdir(folder):
        raise InputError(f"there is no folder {folder}, given in {option('scratch')}", value=folder)
    return Scratch(parse_memory(memory), folder)
