"""Prices routes and insertions: ``detailed`` is the general path, beside shortcuts."""
