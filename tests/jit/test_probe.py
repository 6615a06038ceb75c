"""On a Python or NumPy with other layouts, compiled kernels get the wrapper's twin."""

import numpy as np
import pytest
from processes import run_python

from tgstore.jit import Words, entry, tiers
from tgstore.jit.compiler import cache, cpython, probe
from tgstore.jit.dialect import modes
from tgstore.jit.interpreter.calls import wrap_compiled
from tools.make_golden import FOLDER

pytestmark = pytest.mark.skipif(modes.current != "compiled", reason="needs the compiler")


def twin_of(kernel):
    return wrap_compiled(kernel, cache.load_or_compile(kernel).address)


def test_the_native_wrapper_is_used_here():
    probe.echo.compile()
    assert probe.echo.run is cache.load_or_compile(probe.echo).builtin


@entry
def exceeds(words: Words, scale: float, negate: bool, limit: int) -> bool:
    words[1] = int(words[0] * scale)
    return (words[1] > limit) != negate


def test_the_twin_passes_every_kind_of_word():
    words, twin = np.array([-(2**40), 0]), twin_of(exceeds)
    assert twin(words, -1.5, False, 2**40) is True and words[1] == 3 * 2**39
    assert twin(words, -1.5, True, 2**40) is False and twin(words, 1, 0, -(2**63)) is True
    with pytest.raises(OverflowError):
        twin(words, 1.0, False, 2**63)


@pytest.mark.parametrize(("name", "value"), [("_TYPE", 0), ("_FIELDS", 3), ("_array_maker", int)])
def test_a_wrapper_that_could_crash_is_not_even_tried(monkeypatch, name, value):
    monkeypatch.setattr(cpython, name, value)
    monkeypatch.setattr(probe, "agree", None)
    with pytest.warns(RuntimeWarning, match="small queries are slower"):
        assert not tiers._wrapper_is_sound.__wrapped__()


def test_a_wrapper_that_misreads_is_replaced_and_kernels_stay_compiled():
    code = """
        import sys, warnings
        import numpy as np, tgstore
        from tgstore.jit.compiler import cpython
        from tgstore.jit.compiler.probe import echo
        from tgstore.jit.interpreter import calls
        if sys.argv[1] == "other":  # it now takes an int32 for an int64, and a float for an int32
            cpython._TYPES = int, np.int32, float, *cpython._TYPES[3:]
        calls._twin = None
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            for path in sys.argv[2:]:
                g = tgstore.open(path)
                print(g.vertices(), echo(np.int32(-1), (7.0, "a"), 1, True, 2.0, b"x")[1].tolist())
        print(len(caught))
    """
    stores = FOLDER / "example-1.tgs", FOLDER / "labels.tgs"
    usual, other = (run_python(code, way, *stores) for way in ("usual", "other"))
    assert (usual[-1], other[-1]) == ("0", "1") and usual[:-1] == other[:-1]
