"""Rewords a problem in its simplest terms, with a way back for the routes."""
