"""Threads, processes, memory and clocks."""
