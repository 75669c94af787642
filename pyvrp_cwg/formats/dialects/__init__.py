"""One module for each layout of instance file. Each gives a ``Document``."""
