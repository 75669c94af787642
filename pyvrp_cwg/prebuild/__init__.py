"""Compiles every kernel when the package is built."""
