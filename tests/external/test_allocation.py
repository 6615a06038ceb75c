import numpy as np
import pytest

from tgstore.external.allocation import fresh, shortened


@pytest.mark.parametrize("dtype", [np.int64, bool, "m8[s]", object])
@pytest.mark.parametrize("shape", [(0, 2), (5,), (1 << 20, 2), (3, 400_001)])
def test_a_fresh_array_is_like_an_empty_one(shape, dtype):
    array = fresh(shape, dtype)
    assert (array.shape, array.dtype) == (shape, np.dtype(dtype))
    assert array.flags.c_contiguous and array.flags.writeable and array.flags.aligned
    if array.nbytes >= 2 << 20 and dtype is not object:
        assert array.ctypes.data % (2 << 20) == 0


@pytest.mark.parametrize("rows", [0, 3, 300_001])
@pytest.mark.parametrize("room", [300_001, 3_000_000])
@pytest.mark.parametrize("dtype", [bool, np.int64])
def test_shortening_keeps_the_rows_and_frees_the_rest(rows, room, dtype):
    array, values = fresh((room, 2), dtype), np.arange(2 * rows).reshape(-1, 2).astype(dtype)
    array[:rows] = values
    array = shortened(array, rows)
    assert np.array_equal(array, values) and array.dtype == dtype
    assert array.base is None or array.base.nbytes < values.nbytes + (2 << 20)
