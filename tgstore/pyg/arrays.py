"""Arrays on their way to PyTorch, and to its worker processes."""

from typing import Any

import numpy as np
import torch


def time_tensor(times: np.ndarray) -> torch.Tensor:
    """PyTorch has no datetimes, so those become counts of their unit since 1970."""
    return torch.from_numpy(times.view(np.int64) if times.dtype.kind == "M" else times)


def shared_with_workers(value: Any) -> Any:
    """The same value. If it is part of a mapped file, it pickles as its place there.

    NumPy's own pickle holds the content, so each spawned worker would get a copy in RAM.
    """
    return value.view(_InFile) if _mapping_of(value) is not None else value


class _InFile(np.ndarray):
    def __reduce_ex__(self, protocol: Any) -> Any:
        if (whole := _mapping_of(self)) is None:  # rows that were copied out keep the class
            return np.asarray(self).__reduce_ex__(protocol)
        offset = whole.offset + self.ctypes.data - whole.ctypes.data
        return _map_again, (whole.filename, self.shape, self.dtype, offset, self.strides)


def _mapping_of(array: Any) -> np.memmap | None:
    while isinstance(getattr(array, "base", None), np.ndarray):
        array = array.base
    # In the mode "c", changes never reach the file.
    return array if isinstance(array, np.memmap) and array.filename and array.mode != "c" else None


def _map_again(path: str, shape: Any, dtype: np.dtype, offset: int, strides: Any) -> _InFile:
    return _InFile(shape, dtype, np.memmap(path, mode="r"), offset, strides)
