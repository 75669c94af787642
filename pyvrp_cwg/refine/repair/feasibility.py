"""Two ways to feasible routes: pricing violations ever higher, or leaving stops out."""

import numpy as np

from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.routes import Routes, routes_of, unserved_stops
from pyvrp_cwg.refine.annealing.search import Search
from pyvrp_cwg.refine.repair.guided_ejection.search import EjectionSearch, suits
from pyvrp_cwg.refine.repair.patience import STRIDE, GiveUp
from pyvrp_cwg.refine.repair.settings import MENDING, PLACING
from pyvrp_cwg.refine.space.space import SearchSpace
from pyvrp_cwg.refine.state.step import MEND, PLACE

_FIRST_PATIENCE = 4 * STRIDE
_STOPS_PER_WORK = 50  # that a look reads in the time of one removal
_PROGRESS = 0.99  # a violation must fall to this share, to renew the patience


def make_feasible(
    search: Search, patience: float, give_up: GiveUp, floor: float = 0.0
) -> Routes:
    """Mends and places in turns, ever more patiently, as either can get stuck where the
    other does not. Returns the routes with the least violation, and leaves them loaded.
    """
    best, least, turn = search.routes(), search.violation, float(_FIRST_PATIENCE)
    guided = EjectionSearch(search) if suits(search.space) else None
    while least > floor and not give_up():
        turn = min(turn, patience)
        search.load(mend(search, turn / 2, give_up, floor))
        routes, slots = search.routes(), search.state.routes
        if search.violation <= least:
            best, least = routes, search.violation
        if least > 0 == floor:
            flawed = (slots["violation"] + slots["forbidden"])[slots["size"] > 0] > 0
            kept, absent = (routes.select(np.flatnonzero(x)) for x in (~flawed, flawed))
            if guided and guided.refill(routes, flawed, turn, give_up):
                return search.routes()
            if place(search, kept, absent.stops, turn, give_up, np.inf):
                return search.routes()
            # What placing leaves is a new start for mending.
            routes = search.routes()
            search.load(routes)
            search.insert(missing_jobs(search.space, routes))
            search.weigh_violations(MENDING.weight)
        if turn == patience:
            break
        turn *= 2
    search.load(best)
    return best


def missing_jobs(
    space: SearchSpace, routes: Routes, optional_too: bool = False
) -> np.ndarray:
    """What is required but unserved. A shipment goes by its pickup."""
    problem = space.problem
    missing = unserved_stops(problem, routes)
    stops = problem.stops[missing]
    is_delivery = (stops["partner"] >= 0) & (stops["partner"] < missing)
    served_groups = problem.stops["group"][routes.stops]
    covered = (stops["group"] >= 0) & np.isin(stops["group"], served_groups)
    return missing[(space.required[missing] | optional_too) & ~is_delivery & ~covered]


def visits_of(problem: Problem, jobs: np.ndarray) -> list[list[int]]:
    """The route of each job on its own."""
    partners = problem.stops["partner"][jobs].tolist()
    return [[job, end][: 1 + (end >= 0)] for job, end in zip(jobs.tolist(), partners)]


def of_one_job_each(
    space: SearchSpace, types: list[int], rng: np.random.Generator
) -> Routes:
    """Routes of these types, as far as there are jobs to draw for them."""
    jobs = rng.permutation(missing_jobs(space, routes_of([], []), optional_too=True))
    jobs = jobs[space.problem.stops["group"][jobs] < 0][: len(types)]
    return routes_of(visits_of(space.problem, jobs), types[: len(jobs)])


def mend(
    search: Search,
    patience: float,
    give_up: GiveUp,
    floor: float = 0.0,
    moves: np.ndarray | None = None,
) -> Routes:
    """Works on the routes that break a limit, and raises their weights while they do.

    Returns the routes with the least violation seen, before progress stopped.
    """
    best, least, found_at = search.routes(), search.violation, search.work
    while least > floor and search.work - found_at < patience and not give_up():
        search.anneal(
            STRIDE + search.space.size // _STOPS_PER_WORK,
            MENDING.heat,
            moves,
            task=MEND,
            may_violate=1,
            weight_rise=MENDING.rise,
        )
        if (violation := search.violation) < least:
            if violation < _PROGRESS * least:
                found_at = search.work
            best, least = search.routes(), violation
    return best


def place(
    search: Search,
    routes: Routes,
    absent: np.ndarray,
    patience: float,
    give_up: GiveUp,
    opens_below: float,
) -> bool:
    """Finds room in feasible routes for the absent stops, and says if it could.

    A stop that fits nowhere stays out, and gains weight until it displaces others:
    the fleet minimisation of Christiaens and Vanden Berghe. If that fails, the caller
    must load or restore the search. It opens routes only for a fixed cost below
    ``opens_below``.
    """
    space, state = search.space, search.state
    fixed_costs = space.problem.fleet.vehicles["fixed_cost"]
    fixed_cost = np.abs(fixed_costs[fixed_costs < opens_below]).max(initial=0)
    prize = PLACING.absence_prize * search.typical + space.prizes.max()
    prize = np.ceil(prize + 2.0 * fixed_cost)
    is_delivery = space.problem.stops["partner"] == np.arange(len(space.prizes)) - 1
    prizes = state.nodes["prize"][: len(space.prizes)]
    prizes += prize * (space.required & ~is_delivery)
    search.load(routes)
    search.open_only_below(opens_below)
    absent = absent[space.required[absent] & (absent >= space.problem.num_depots)]
    search.focus_on(absent)

    fewest, found_at = len(absent), search.work
    while fewest and search.work - found_at < patience and not give_up():
        search.anneal(
            STRIDE,
            PLACING.heat,
            task=PLACE,
            absence_prize=prize,
        )
        if search.progress["focused"] < fewest:
            fewest, found_at = int(search.progress["focused"]), search.work
    search.unfocus()
    prizes[:] = space.prizes
    if not fewest:
        search.load(search.routes())
    return not fewest and not search.num_violating
