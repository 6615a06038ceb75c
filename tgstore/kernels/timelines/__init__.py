"""The ways to answer from timelines. The kernels of the same names, a folder up, choose them."""
