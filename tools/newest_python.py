"""Prints the path of the newest released CPython on PATH or among pyenv's versions."""

import os
import re
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

_PRINT_VERSION = """
import ensurepip, sys
assert sys.implementation.name == "cpython" and sys.version_info.releaselevel == "final"
print(*sys.version_info[:3])
"""


def version_of(python: Path) -> tuple[int, ...]:
    """Empty for one that cannot make an environment, such as a shim of an inactive version."""
    with suppress(OSError):
        printed = subprocess.run([python, "-c", _PRINT_VERSION], capture_output=True).stdout
        return tuple(map(int, printed.split()))
    return ()


def newest() -> Path:
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    folders = [*pyenv.glob("versions/*/bin"), *map(Path, os.get_exec_path())]
    found = {
        path.resolve()
        for folder in folders
        if folder != pyenv / "shims"
        for path in folder.glob("python3*")
        if re.fullmatch(r"python3(\.\d+)?", path.name)
    }
    return max(sorted({*found, Path(sys.executable)}), key=version_of)


if __name__ == "__main__":
    print(newest())
