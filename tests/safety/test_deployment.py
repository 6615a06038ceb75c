"""The JIT cache, odd inputs and odd systems. Cold runs use `vertices()`, the smallest kernel."""

import ast
import contextlib
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest
from processes import output_of, run_python, start_python

import tgstore
from tgstore.jit.dialect import fingerprint
from tools.make_golden import FOLDER

PACKAGE = Path(tgstore.__file__).parent
EXAMPLE = FOLDER / "example-1.tgs"
NOBODY = 65534
VERTICES = """
    import sys, tgstore
    from tgstore.jit.dialect.decorators import compile_listeners
    compile_listeners.append(lambda: print("compiled", end=" "))
    print(*tgstore.open(sys.argv[1]).vertices())
"""
COLD, WARM = "compiled compiled 1 2 3 4 5", "1 2 3 4 5"  # the kernel, and the wrapper's probe


@pytest.fixture
def install():
    """A copy of the package with no cache, and options that make a process use it."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        shutil.copytree(PACKAGE, folder / "tgstore", ignore=shutil.ignore_patterns("__pycache__"))
        shutil.copy(EXAMPLE, folder / "g.tgs")
        unset = ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")
        environment = {key: value for key, value in os.environ.items() if key not in unset}
        yield folder, {"cwd": folder, "env": environment | {"HOME": name, "PYTHONPATH": name}}


def set_modes(folder, writable):
    for path in [folder, *folder.rglob("*")]:
        path.chmod((0o555 if path.is_dir() else 0o444) | (0o200 if writable else 0))


def without_privileges():
    """Options for a process that the modes of files bind."""
    if os.geteuid():
        return {}
    nobody = {"user": NOBODY, "group": NOBODY, "extra_groups": []}
    with contextlib.suppress(OSError, subprocess.CalledProcessError):
        subprocess.run([sys.executable, "-c", "import numpy"], cwd="/", check=True, **nobody)
        return nobody
    # Python lies in root's own home, so stay its owner but give up every capability.
    prefix = ["setpriv", "--bounding-set=-all", "--inh-caps=-all"]
    if not shutil.which("setpriv") or subprocess.run([*prefix, "true"]).returncode:
        pytest.skip("root cannot give up its privileges here")
    return {"prefix": prefix}


@pytest.mark.skipif(os.name != "posix", reason="needs users and modes")
def test_a_read_only_install_with_no_writable_home(install):
    folder, options = install
    user = without_privileges()
    set_modes(folder, writable=False)
    files = set(folder.rglob("*"))
    assert run_python(VERTICES, "g.tgs", **options, **user) == COLD
    assert set(folder.rglob("*")) == files
    # The owner warms the cache, as when an image is built.
    set_modes(folder, writable=True)
    assert run_python(VERTICES, "g.tgs", **options, umask=0o022) == COLD
    kernel, _ = folder.rglob("*.kernel")
    assert kernel.stat().st_mode & kernel.parent.stat().st_mode & 0o004
    set_modes(folder, writable=False)
    assert run_python(VERTICES, "g.tgs", **options, **user) == WARM


def test_four_processes_at_once_on_an_empty_cache_and_then_a_damaged_one(tmp_path):
    options = {"env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}}
    processes = [start_python(VERTICES, EXAMPLE, **options) for _ in range(4)]
    printed = set(map(output_of, processes))
    assert {WARM} != printed <= {COLD, f"compiled {WARM}", WARM}
    kernel, probe = (tmp_path / "tgstore").iterdir()
    for path in (kernel, probe):
        content = bytearray(path.read_bytes())
        content[len(content) // 2] ^= 1
        path.write_bytes(content)
    assert run_python(VERTICES, EXAMPLE, **options) == COLD
    assert run_python(VERTICES, EXAMPLE, **options) == WARM


def test_an_edited_helper_leaves_no_stale_code(install):
    folder, options = install
    code = """
        import tgstore
        from tgstore.kernels.decoding import symbol_start
        g = tgstore.open("g.tgs")
        print(symbol_start(tgstore.graph.store_of(g).term(0), 4))
    """
    assert run_python(code, **options) == "3"
    helper = folder / "tgstore" / "succinct" / "bitmap.py"
    with open(helper, "a") as file:
        file.write("\n@inline\ndef rank(bitmap: Bitmap, index: int) -> int:\n    return 2\n")
    assert run_python(code, **options) == "2"


def test_the_cache_key_follows_every_form_of_import():
    """Held to Python's own parser: lists and parentheses were once missed."""
    sources = {
        ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path
        for path in PACKAGE.rglob("*.py")
        if path.parent.name != "pyg"  # which needs PyTorch, and which no kernel may import
    }
    sources = {name.removesuffix(".__init__"): path for name, path in sources.items()}
    for module, path in sources.items():
        imported = set()
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.ImportFrom):
                assert not node.level, f"{module} has a relative import"
                imported |= {node.module, *(f"{node.module}.{name.name}" for name in node.names)}
            elif isinstance(node, ast.Import):
                imported |= {name.name for name in node.names} - {"tgstore"}
        assert imported & sources.keys() <= set(fingerprint._scan(module)[1]), module


def test_warmup_leaves_nothing_to_compile():
    code = """
        import importlib, pkgutil, tgstore
        from tgstore.jit.dialect.decorators import entries
        tgstore.warmup()
        for module in pkgutil.walk_packages(tgstore.__path__, "tgstore."):
            with open(module.module_finder.find_spec(module.name).origin, "rb") as source:
                if b"@entry" in source.read():
                    importlib.import_module(module.name)
        print(len(entries) > 10, [entry.name for entry in entries if "run" not in vars(entry)])
    """
    assert run_python(code, env=os.environ | {"TGSTORE_KERNELS": "automatic"}) == "True []"


def read_only(array):
    return np.frombuffer(array.tobytes(), array.dtype)


FORMS = {
    "read-only": read_only,
    "strided": lambda array: np.repeat(array, 3)[::3],
    "reversed": lambda array: array[::-1].copy()[::-1],
    "int32": lambda array: array.astype(np.int32),
    "uint32": lambda array: array.astype(np.uint32),
    "big-endian": lambda array: array.astype(">i8"),
    "unaligned": lambda array: np.frombuffer(b"\0" + array.tobytes(), array.dtype, offset=1),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_any_form_of_array_gives_the_same_and_compiles_nothing(tmp_path, form):
    from tgstore.jit.compiler.cache import _loaded

    def everything(us, vs, starts, ends):
        tgstore.build((us, vs, starts, ends), tmp_path / "g.tgs")
        with tgstore.open(tmp_path / "g.tgs") as g:
            found = [*g.out_neighbors_many(us, at=starts), g.has_edges(us, vs, at=ends)]
            found += [*g.in_neighbors_many(vs, during=(starts, ends))]
            found += [*g.sample_neighbors(us, ends, 3, since=starts)[:3]]
            found += [g.out_neighbors(us[9], at=starts[9]), *g.earliest_arrival(us[9], starts[9])]
        return (tmp_path / "g.tgs").read_bytes(), [array.tolist() for array in found]

    c = tgstore.open(FOLDER / "plain.tgs").contacts()
    columns = c.source, c.target, c.start, c.end + 1
    expected, loaded = everything(*columns), dict(_loaded)
    assert everything(*map(form, columns)) == expected and _loaded == loaded


def test_importing_changes_nothing_and_loads_only_what_is_used():
    code = """
        import gc, logging, os, signal, sys, threading, warnings
        import numpy as np

        def state():
            handlers = list(map(signal.getsignal, sorted(signal.valid_signals())))
            hooks = sys.excepthook, sys.stdout, sys.stderr, sys.getrecursionlimit(), gc.isenabled()
            lists = os.environ.items(), sys.path, warnings.filters, logging.root.handlers
            numpy = np.geterr(), np.get_printoptions()
            return handlers, hooks, list(map(list, lists)), numpy, threading.active_count()

        def heavy():
            return {"numba", "pyarrow", "pandas", "scipy", "tqdm"} & sys.modules.keys()

        before = state()
        import tgstore
        graphs = [tgstore.open(path) for path in sys.argv[1:]]
        assert all(repr(g) for g in graphs) and state() == before and not heavy()
        for path in sys.argv[1:]:
            g = tgstore.open(path, verify=True)
            for u in g.vertices()[:1]:
                assert repr(g.contacts(u)) and g.has_edges([u], [u]).shape == (1,)
        assert heavy() <= {"numba", "scipy"}, heavy()  # numba checks SciPy's version
    """
    assert run_python(code, *FOLDER.glob("*.tgs")) == ""


def test_a_system_without_the_calls_of_linux(tmp_path):
    code = """
        import mmap, os, sys
        import numba, pyarrow  # these choose by the platform's name, so they go first
        flags = ("O_TMPFILE", "O_NONBLOCK", "O_DIRECT", "O_NOATIME", "MADV_")
        absent = ("sched_", "posix_f", "fdatasync", *flags)
        for module in (os, mmap):
            for name in [name for name in dir(module) if name.startswith(absent)]:
                delattr(module, name)
        import tempfile
        tempfile._O_TMPFILE_WORKS, sys.modules["fcntl"] = False, None
        import numpy as np, tgstore
        from tgstore.cli.inspect import describe
        tgstore.build(np.arange(9000).reshape(-1, 3), sys.argv[1], memory="200KB")
        g = tgstore.open(sys.argv[1], verify=True)
        g.preload()
        store = tgstore.graph.store_of(g)
        print(g.out_neighbors_many(range(900))[1][:2], describe(store)["contacts"])
    """
    assert run_python(code, tmp_path / "g.tgs") == "[1 4] 3000"
    assert os.listdir(tmp_path) == ["g.tgs"]
