"""What a batch of contacts carries as `msg`."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import torch

from tgstore.graph import Graph
from tgstore.pyg.arrays import shared_with_workers

Features: TypeAlias = np.ndarray | torch.Tensor | str | Sequence[str]
Column: TypeAlias = Callable[[str], np.ndarray]
"""Reads a column of the batch by its name."""


def message_reader(g: Graph, features: Features) -> Callable[[Column], torch.Tensor]:
    if isinstance(features, np.ndarray | torch.Tensor):
        require_rows(g, "an array of features")
        return partial(_by_row, shared_with_workers(features))
    names = [features] if isinstance(features, str) else features
    if not (isinstance(names, Sequence) and names and all(isinstance(n, str) for n in names)):
        raise TypeError(
            "features takes a NumPy array or a tensor with a row for each input row, or names of "
            f"attributes, not this {type(features).__name__}"
        )
    for name in names:
        if name not in g.attributes:
            raise KeyError(
                f"there is no attribute {name!r}, only {list(g.attributes)}; a store keeps it if "
                f"built with attributes=[{name!r}]"
            )
    return partial(_by_name, tuple(names))


def require_rows(g: Graph, what: str) -> None:
    if "row" not in g.attributes:
        raise ValueError(
            f"{what} is looked up by input row, which this store lacks; "
            "build it with row_numbers=True (--row-numbers)"
        )


def _by_row(features: Any, column: Column) -> torch.Tensor:
    rows = column("row")
    if rows.max() >= len(features):
        raise IndexError(
            f"features has {len(features):,} rows, but a contact comes from input row "
            f"{rows.max():,}; give one for each row of the input, skipped ones included"
        )
    return torch.as_tensor(features[rows])


def _by_name(names: Sequence[str], column: Column) -> torch.Tensor:
    columns = []
    for name in names:
        values = column(name)
        if values.dtype.kind not in "biuf":
            raise TypeError(
                f"the attribute {name!r} holds no numbers; encode it in an array with a row for "
                "each input row, and give that as features"
            )
        columns.append(np.ma.filled(values.astype(np.float32), np.nan))
    return torch.from_numpy(np.stack(columns, axis=1))
