"""Benchmarks. Run one from a clone with `python -m benchmarks.NAME`."""
