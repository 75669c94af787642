"""Comparison runs, their tables and their plots."""
