"""The kernels that answer queries in place."""
