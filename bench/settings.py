"""What a run was asked for, and the data and files that follow from it."""

import os
import runpy
import shutil
import tempfile
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import tgstore
from bench import shapes
from bench.report import short
from bench.shapes import Columns
from bench.workloads import LABELLED, REAL_FILES, Workload, read_real, with_labels

# The folder from which child processes can import `bench`.
ROOT = Path(__file__).parent.parent
SIZE = 5_000_000


class CannotRun(Exception):
    """An experiment lacks something; the message says what to provide."""


class Subject(NamedTuple):
    """A graph under test. Only its own files begin with `stem`."""

    shape: str
    name: str
    workload: Workload
    stem: Path

    def file(self, suffix: str) -> Path:
        return self.stem.with_name(self.stem.name + suffix)


@dataclass(frozen=True)
class Settings:
    """The command line. An empty selection leaves the choice to each experiment."""

    out: Path
    shapes: Sequence[str] = ()
    sizes: Sequence[int] = ()
    queries: Sequence[str] = ()
    peers: Sequence[str] = ()
    layouts: Sequence[str] = ()
    codecs: Sequence[str] = ()
    samples: Sequence[int] = ()
    memory: str | None = None
    box: float | None = None
    rounds: int = 5
    seed: int = 0
    workloads: Path | None = None
    reuse: bool = False
    before: Path | None = None

    def generated(self, default: Iterable[str]) -> list[str]:
        """The chosen shapes, for an experiment that takes only generated integers."""
        return [_generated(shape) for shape in self.shapes or default]

    def graphs(self, default: Sequence[str]) -> Iterator[Subject]:
        """Each chosen shape at each size, and each real file whole.

        A real file that was not asked for by name is left out if it is missing.
        """
        origin = f"-{self.workloads.stem}" if self.workloads else ""
        for shape in self.shapes or default:
            if shape in REAL_FILES:
                try:
                    path = real_file(REAL_FILES[shape])
                except CannotRun as reason:
                    if self.shapes:
                        raise
                    print(f"Left out {shape}: {reason}.\n")
                else:
                    yield Subject(shape, shape, read_real(path), self.file(shape))
                continue
            for size in self.sizes or [SIZE]:
                workload = self.workload(shape, size)
                stem = self.file(f"{shape}-{size}-seed{self.seed}{origin}")
                yield Subject(shape, f"{shapes.label(shape)}, {short(size)}", workload, stem)

    def workload(self, shape: str, size: int) -> Workload:
        columns = self.contacts(LABELLED.get(shape, shape), size)
        return with_labels(columns) if shape in LABELLED else Workload(columns)

    def contacts(self, shape: str, size: int) -> Columns:
        if self.workloads is not None:
            names = runpy.run_path(str(self.workloads))
            if shape in names.get("SHAPES", [shape]):
                made = names["make"](shape, size, self.seed)
                return Columns(*(np.ascontiguousarray(column, np.int64) for column in made))
        return shapes.make(_generated(shape), size, self.seed)

    def chunks(self, shape: str, size: int) -> Iterator[tuple]:
        """The same contacts, streamed where the generator can."""
        if self.workloads is not None:
            return iter([tuple(self.contacts(shape, size))])
        return map(tuple, shapes.stream(_generated(shape), size, self.seed))

    def file(self, name: str) -> Path:
        """A path in the folder of stores and databases."""
        folder = self.out.absolute() / "work"
        folder.mkdir(parents=True, exist_ok=True)
        return folder / name

    def new_folder(self, prefix: str) -> Path:
        """An empty folder beside the databases, which no other run uses."""
        return Path(tempfile.mkdtemp(prefix=f"{prefix}-", dir=self.file("")))

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        """A new folder that is deleted afterwards."""
        folder = self.new_folder("scratch")
        try:
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)


def _generated(shape: str) -> str:
    if shape not in shapes.SHAPES:
        raise CannotRun(f"this experiment does not take {shape}; use {', '.join(shapes.SHAPES)}")
    return shape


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
