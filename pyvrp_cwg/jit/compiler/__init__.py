"""Turns kernels into machine code. It needs the pinned Numba, and only to build."""
