"""A ``Construction`` for routes that come from anywhere."""

from typing import Any

from pyvrp_cwg.constraints.plan import Plan
from pyvrp_cwg.day.reading import as_it_stands, read_plan
from pyvrp_cwg.day.rulebook import Rulebook
from pyvrp_cwg.day.source import Source
from pyvrp_cwg.seeding.stats import Stats
from pyvrp_cwg.standalone.construction import Construction
from pyvrp_cwg.standalone.problem import as_problem


def evaluate(
    problem: Any, plan: Any, *, rules: Any = (), keep_rules: bool = True
) -> Construction:
    """Returns a ``Construction`` of exactly these routes, feasible or not.

    Parameters
    ----------
    problem
        A ``Problem``, or a PyVRP ``ProblemData`` or ``Model``.
    plan
        Anything that :func:`construct` takes as a ``start``. A route that comes
        without a vehicle type gets the one that suits it best.
    rules
        As for :func:`construct`. One that is broken makes the plan infeasible, and is
        named in its ``violations``.
    keep_rules
        Whether the rules of a ``Construction``, apart from ``Keep``, hold too.

    Raises
    ------
    ValueError
        If the plan has a stop that the problem lacks, has a stop twice, or does not
        pick a shipment up and then deliver it on one trip.
    """
    source = Source(as_problem(problem))
    routes = as_it_stands(source.problem, read_plan(source.given, plan))
    old, book = source.given, Rulebook()
    if isinstance(plan, Construction):
        old, book = plan._problem, plan._book
    book = book.carried(old, source.given, rules, keep_rules)
    judged = Plan(
        book.bound_to(source.problem), routes, source.legs(source.given, routes)
    )
    return Construction._of(source, book, judged, Stats())
