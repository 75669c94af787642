"""The ``pyvrp-cwg`` command."""

from pyvrp_cwg.cli.dispatch import main

__all__ = ["main"]
