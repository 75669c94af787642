"""The interface that needs no PyVRP: ``Problem`` and ``construct``."""
