"""What the installed PyVRP offers."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from traceback import walk_tb
from types import ModuleType
from typing import Any

import pyvrp

from pyvrp_cwg.problem.checks import check_count

VERSION = version("pyvrp")  # for messages and records; never for decisions

GENETIC = not hasattr(pyvrp, "IteratedLocalSearch")
# Locations stand apart from clients, and routes hold activities.
HAS_ACTIVITIES = hasattr(pyvrp, "Activity")


@contextmanager
def explained() -> Iterator[None]:
    """Says so, when this PyVRP lacks a name that we use."""
    try:
        yield
    except (AttributeError, ImportError) as error:
        if not _is_pyvrps(error):
            raise
        raise RuntimeError(
            f"pyvrp_cwg knows the interfaces of PyVRP 0.12 to 0.14, and {VERSION} does "
            f"not fit ({error}). Upgrade pyvrp_cwg, or run: "
            "pip install 'pyvrp>=0.12.2,<0.15'"
        ) from error


def _is_pyvrps(error: AttributeError | ImportError) -> bool:
    """Whether our own code missed a name of PyVRP's, and no user's code failed."""
    *_, (frame, _) = walk_tb(error.__traceback__)
    if frame.f_globals["__name__"].partition(".")[0] != "pyvrp_cwg":
        return False
    owner = getattr(error, "obj", None)
    if owner is None:
        return True
    kind = owner if isinstance(owner, type) else type(owner)
    module = owner.__name__ if isinstance(owner, ModuleType) else kind.__module__
    return module.partition(".")[0] == "pyvrp"


def as_data(data: Any, missing_value: int | None = None) -> Any:
    if missing_value is not None:
        check_count("missing_value", missing_value, 0)
        if isinstance(data, pyvrp.ProblemData):
            raise TypeError("missing_value is for a Model. ProblemData lacks no edges.")
    if isinstance(data, pyvrp.Model):
        return data.data() if missing_value is None else data.data(missing_value)
    if not isinstance(data, pyvrp.ProblemData):
        raise TypeError(
            f"Expected a PyVRP ProblemData or Model, not a {type(data).__name__}. Use "
            "pyvrp_cwg.read for a file, and pyvrp_cwg.construct for a Problem."
        )
    return data
