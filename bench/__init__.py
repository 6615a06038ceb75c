"""tgstore's benchmarks. `python -m bench --help` lists them; README.md gives their methods."""

import os

# A first call then compiles, so that no timing meets the interpreter. Child processes inherit it.
os.environ.setdefault("TGSTORE_KERNELS", "compiled")
