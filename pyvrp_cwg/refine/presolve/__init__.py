"""Presolve: reduces a problem to a simpler one, with a way back for the routes."""
