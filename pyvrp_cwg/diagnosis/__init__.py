"""Finds out why routes are infeasible, and says so in the terms of the user's model."""
