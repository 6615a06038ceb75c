"""Runs a kernel's source in Python, without numba, and checks it if asked."""
