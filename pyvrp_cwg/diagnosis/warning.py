"""Warns the user of infeasible routes, on behalf of the function that they called."""

import warnings

from pyvrp_cwg.constraints.assess import Assessment
from pyvrp_cwg.diagnosis.diagnose import diagnose, diagnose_in_advance
from pyvrp_cwg.exceptions import SeedWarning
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.routes import Routes


def cause_of_flaws(problem: Problem, routes: Routes, assessment: Assessment) -> str:
    return "" if assessment.feasible else diagnose(problem, routes, assessment)


def warn_of(cause: str, stacklevel: int = 3) -> None:
    """Warns on behalf of the caller's caller, if there is a cause."""
    if cause:
        warnings.warn(cause, SeedWarning, stacklevel=stacklevel)


def warn_in_advance(problem: Problem, is_long: bool, stacklevel: int = 4) -> bool:
    """Warns before a long search if one sum proves that it must fail. Says whether it
    warned.
    """
    warn_of(cause := diagnose_in_advance(problem) if is_long else "", stacklevel)
    return bool(cause)
