"""Builds routes on real roads, whose distances a service gives a few at a time."""
