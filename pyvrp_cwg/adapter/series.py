"""Which PyVRP is installed."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from typing import Any

import pyvrp

VERSION = version("pyvrp")
SERIES = tuple(int(part) for part in re.findall(r"\d+", VERSION)[:2])
OLDEST, NEWEST = (0, 12), (0, 14)

GENETIC = SERIES <= (0, 12)
# From 0.14, locations stand apart from clients, and routes hold activities.
HAS_ACTIVITIES = SERIES >= (0, 14)


@contextmanager
def explained() -> Iterator[None]:
    """Says so, when an interface is missing because this PyVRP is unknown to us."""
    try:
        yield
    except (AttributeError, TypeError, ImportError) as error:
        if OLDEST <= SERIES <= NEWEST:
            raise
        raise RuntimeError(
            f"pyvrp_cwg knows PyVRP 0.12 to 0.14, and {VERSION} does not fit "
            f"({error}). Upgrade pyvrp_cwg, or run: pip install 'pyvrp>=0.12.2,<0.15'"
        ) from error


def as_data(data: Any) -> Any:
    if isinstance(data, pyvrp.Model):
        return data.data()
    if not isinstance(data, pyvrp.ProblemData):
        raise TypeError(
            f"Expected a PyVRP ProblemData or Model, not a {type(data).__name__}. Use "
            "pyvrp_cwg.read for a file, and pyvrp_cwg.construct for a Problem."
        )
    return data
