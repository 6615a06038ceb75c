"""A graph as the data of PyTorch Geometric. It rests on the public methods of `Graph` alone."""

from tgstore.interop.extras import require as _require

_require("torch", "pyg")
_require("torch_geometric", "pyg")

from tgstore.pyg.loader import TemporalLoader  # noqa: E402
from tgstore.pyg.sampler import TemporalSampler  # noqa: E402

__all__ = ["TemporalLoader", "TemporalSampler"]
