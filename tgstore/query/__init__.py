"""Drivers: Python code that gives the kernels room to work in, and shapes their answers."""
