"""A contact list with the kinds of value that its users see: integers, or labels and datetimes."""

import zipfile
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bench.shapes import Columns

EPOCH, SECOND = datetime(1970, 1, 1), timedelta(seconds=1)
# `ba` has small answers, in which the cost of converting labels and times shows most.
LABELLED = {"ba-labelled": "ba"}
FIRST_SECOND = (datetime(2024, 1, 1) - EPOCH) // SECOND
REAL_FILES = {
    "sx-mathoverflow": "sx-mathoverflow.txt.gz",
    "citibike": "JC-202106-citibike-tripdata.csv.zip",
}


class Workload(NamedTuple):
    """With `labels`, which are sorted, a vertex is a place in them and a time is a Unix second."""

    columns: Columns
    labels: np.ndarray | None = None

    @property
    def labelled(self) -> bool:
        return self.labels is not None

    def vertices(self, numbers: np.ndarray) -> np.ndarray:
        return numbers if self.labels is None else self.labels[numbers]

    def times(self, numbers: np.ndarray) -> np.ndarray:
        return numbers.astype("datetime64[s]") if self.labelled else numbers

    def take(self, rows: Any) -> "Workload":
        return Workload(Columns(*(column[rows] for column in self.columns)), self.labels)

    def in_order(self) -> "Workload":
        return self.take(np.lexsort(self.columns[::-1]))

    def table(self) -> Any:
        """The users' values as an Arrow table."""
        import pyarrow as pa

        vertices, times = list(self.columns[:2]), map(self.times, self.columns[2:])
        if self.labelled:
            vertices = [pa.array(self.labels, pa.string()).take(column) for column in vertices]
        return pa.table([*vertices, *times], names=list(Columns._fields))

    def data(self) -> Any:
        """What `tgstore.build` is given."""
        return self.table() if self.labelled else self.columns


def with_labels(columns: Columns, labels: np.ndarray | None = None) -> Workload:
    """Name each vertex by 13 characters, and count the instants as seconds from 2024 on."""
    source, target, start, end = columns
    if labels is None:
        count = int(max(source.max(), target.max())) + 1
        # An odd factor permutes the 32-bit numbers, so the names are distinct.
        names = sorted(f"user_{number * 0x9E3779B1 % 2**32:08x}" for number in range(count))
        labels = np.array(names, object)
    return Workload(Columns(source, target, start + FIRST_SECOND, end + FIRST_SECOND), labels)


def read_real(path: Path) -> Workload:
    """SNAP's events or Citi Bike's trips, read without tgstore."""
    if path.suffix != ".zip":
        source, target, time = np.loadtxt(path, np.int64, ndmin=2).T.copy()
        return Workload(Columns(source, target, time, time))
    import pandas as pd

    stations, times = ["start_station_name", "end_station_name"], ["started_at", "ended_at"]
    with zipfile.ZipFile(path) as archive, archive.open(path.stem) as file:
        trips = pd.read_csv(file, usecols=stations + times, parse_dates=times).dropna()
    trips = trips[trips.started_at <= trips.ended_at]
    labels, numbers = np.unique(trips[stations].to_numpy(object).T, return_inverse=True)
    seconds = (trips[name].to_numpy("datetime64[s]").astype(np.int64) for name in times)
    return Workload(Columns(*numbers.reshape(2, -1), *seconds), labels)
