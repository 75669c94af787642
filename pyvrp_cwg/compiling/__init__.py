"""Compiles kernels ahead of their use, or beside a search."""
