"""Storing kernels, and compiling them quickly. This builds on numba's internals; `compiling.py` can do without it."""
