"""What a run was asked for, and the data and files that follow from it."""

import os
import runpy
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import tgstore
from bench import shapes
from bench.shapes import Columns

# The folder from which child processes can import `bench`.
ROOT = Path(__file__).parent.parent


class CannotRun(Exception):
    """An experiment lacks something; the message says what to provide."""


@dataclass(frozen=True)
class Settings:
    """The command line. An empty selection leaves the choice to each experiment."""

    out: Path
    shapes: Sequence[str] = ()
    sizes: Sequence[int] = ()
    queries: Sequence[str] = ()
    peers: Sequence[str] = ()
    codecs: Sequence[str] = ()
    samples: Sequence[int] = ()
    memory: str | None = None
    box: float | None = None
    rounds: int = 5
    seed: int = 0
    workloads: Path | None = None
    reuse: bool = False

    def contacts(self, shape: str, size: int) -> Columns:
        if self.workloads is not None:
            names = runpy.run_path(str(self.workloads))
            if shape in names.get("SHAPES", [shape]):
                made = names["make"](shape, size, self.seed)
                return Columns(*(np.ascontiguousarray(column, np.int64) for column in made))
        return shapes.make(shape, size, self.seed)

    def chunks(self, shape: str, size: int) -> Iterator[tuple]:
        """The same contacts, streamed where the generator can."""
        if self.workloads is not None:
            return iter([tuple(self.contacts(shape, size))])
        return map(tuple, shapes.stream(shape, size, self.seed))

    def file(self, name: str) -> Path:
        """A path in the folder of stores and databases."""
        folder = self.out.absolute() / "work"
        folder.mkdir(parents=True, exist_ok=True)
        return folder / name

    def file_of(self, shape: str, size: int, suffix: str) -> Path:
        """A path that only this contact list uses."""
        origin = f"-{self.workloads.stem}" if self.workloads else ""
        return self.file(f"{shape}-{size}-seed{self.seed}{origin}{suffix}")


def chosen(selection: Sequence[str], offered: Iterable[str]) -> list[str]:
    """Those of `offered` that were selected, or all if nothing was."""
    return [name for name in offered if not selection or name in selection]


def real_file(name: str) -> Path:
    path = Path(os.environ.get("TGSTORE_DATA", "."), name).absolute()
    if not path.is_file():
        raise CannotRun(f"set TGSTORE_DATA to a folder that holds {name}")
    return path


def build(data: Any, path: Path, **options: Any) -> float:
    """Build a store, in place of any that an earlier run left, and return the seconds taken."""
    path.unlink(missing_ok=True)
    began = time.perf_counter()
    tgstore.build(tuple(data) if isinstance(data, Columns) else data, path, **options)
    return time.perf_counter() - began
