"""Where vehicles are dear, their number is cut before the routes are annealed."""

from dataclasses import replace
from functools import partial

import numpy as np

from pyvrp_cwg.constraints.assess import route_legs
from pyvrp_cwg.machine.run import Run
from pyvrp_cwg.problem.metric import FORBIDDEN
from pyvrp_cwg.refine.repair.route_elimination import close_routes
from pyvrp_cwg.refine.schedule.incumbent import Incumbent
from pyvrp_cwg.refine.schedule.pacing import affordable
from pyvrp_cwg.refine.schedule.rounds import Job, Outcome, anneal_in_rounds
from pyvrp_cwg.refine.stages.rival_fleets import has_rivals
from pyvrp_cwg.refine.stages.settings import ELIMINATION


def shed_vehicles(best: Incumbent, run: Run) -> Run:
    """The more that one would save, the longer it tries."""
    if run.effort and best.assessment.feasible and (stake := _stake(best)):
        schedule = best.schedule(run)
        least = ELIMINATION.least_work * min(run.effort, 1) / best.space.size
        work = stake * max(ELIMINATION.work * schedule.work, least)
        if has_rivals(best):
            work = min(work, ELIMINATION.beside_rivals * schedule.work * run.effort)
        schedule = replace(
            schedule,
            work=work,
            rounds=1,
            part_stops=ELIMINATION.part_stops,
            penalised=0,
        )
        own = run.share(1, ELIMINATION.time * stake)
        anneal_in_rounds(best, best.routes, schedule, own, _close)
    return affordable(run, best.space.size)


def _close(job: Job) -> Outcome:
    search, planned = job.new_search(), job.schedule.work * job.part.space.size
    close_routes(search, partial(job.run.progress, planned=planned), planned)
    routes = search.routes()
    return Outcome(routes, routes, (search.violation, search.cost), search.work)


def _stake(best: Incumbent) -> float:
    """Says how much one vehicle matters: from 0, where moves close routes well enough,
    to 1, where nothing else counts.
    """
    if best.routes.num_routes < 2:
        return 0.0
    vehicles = best.space.problem.fleet.vehicles[best.routes.vehicle_types]
    fixed = vehicles["fixed_cost"] + _approaches(best) * vehicles["distance_cost"]
    driving = max((best.assessment.route_costs - fixed).sum(), 1.0)
    if fixed.sum() < ELIMINATION.dear_share * driving:
        return 0.0
    driving *= min(ELIMINATION.part_stops / best.space.size, 1)
    return min(fixed.max() / driving / ELIMINATION.dominant_share, 1.0)


def _approaches(best: Incumbent) -> np.ndarray:
    """Returns, for each route, what any vehicle drives between its depots and the
    stops, if those are distant.
    """
    problem, routes = best.space.problem, best.routes
    arriving, returning = route_legs(problem, routes)
    vehicles, lengths = problem.fleet.vehicles[routes.vehicle_types], np.zeros(1)
    for end, legs in ("start", arriving[routes.offsets[:-1]]), ("end", returning):
        least = np.full(problem.num_depots, np.inf)
        np.minimum.at(least, vehicles[end], legs)
        lengths = lengths + np.where(least < FORBIDDEN, least, 0)[vehicles[end]]
    is_distant = 3 * lengths.sum() > 2 * (arriving.sum() + returning.sum())
    return lengths * is_distant
