"""From an entry to native code, by way of numba, and the cache of that code."""
