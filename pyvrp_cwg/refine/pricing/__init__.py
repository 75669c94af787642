"""Prices routes and insertions: ``plain`` for a CVRP, ``detailed`` for the rest."""
