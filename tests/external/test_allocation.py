import numpy as np
import pytest

from tgstore.external.allocation import fresh


@pytest.mark.parametrize("dtype", [np.int64, bool, "m8[s]", object])
@pytest.mark.parametrize("shape", [(0, 2), (5,), (1 << 20, 2), (3, 400_001)])
def test_a_fresh_array_is_like_an_empty_one(shape, dtype):
    array = fresh(shape, dtype)
    assert (array.shape, array.dtype) == (shape, np.dtype(dtype))
    assert array.flags.c_contiguous and array.flags.writeable and array.flags.aligned
    if array.nbytes >= 2 << 20 and dtype is not object:
        assert array.ctypes.data % (2 << 20) == 0
