"""Where one annealing would freeze with time to spare, several found a population."""

import math

from pyvrp_cwg.machine.run import Run
from pyvrp_cwg.refine.genetic.founders import Stage, found
from pyvrp_cwg.refine.genetic.population import breed
from pyvrp_cwg.refine.genetic.settings import POPULATION
from pyvrp_cwg.refine.schedule.incumbent import Incumbent
from pyvrp_cwg.refine.schedule.schedule import is_tight
from pyvrp_cwg.refine.space.subproblem import extract_all

_MOST_FOUNDERS = 48


def num_founders(best: Incumbent, effort: float) -> int:
    """1 where a single annealing gains more than a population."""
    space, tuned = best.space, POPULATION
    length = max(best.mean_size / tuned.long_route, 1)
    least = space.num_visits * length / tuned.stops_per_effort
    # A full fleet needs one long stretch of penalties, which no founder has time for.
    if effort < least or space.size > tuned.most_stops or is_tight(space):
        return 1
    smallness = tuned.usual_stops / max(space.size, tuned.least_stops)
    return min(int(math.sqrt(effort * smallness)), _MOST_FOUNDERS)


def evolve_population(anneal: Stage, best: Incumbent, run: Run) -> Run:
    """It takes all the work, if it finds enough feasible founders."""
    if (count := num_founders(best, run.effort)) <= 1:
        return run
    space, most = best.space, POPULATION.most_founding
    share = most - (most - POPULATION.founding) / run.parallelism
    weakness = POPULATION.few_routes / max(best.routes.num_routes, 1)
    share = max(share, most * (1 if space.has_groups else min(weakness, 1)))
    count += -count % run.parallelism
    founders = found(anneal, best, count, run.share(share, share))
    members = [one for one in founders if space.assess(one).feasible]
    rest = run.share(1 - share, 1)
    if len(members) < 2 or rest.clock.is_cancelled:
        return rest
    part = extract_all(space, best.routes)
    best.work += breed(
        part.space,
        [part.carry(routes) for routes in members],
        best.schedule(rest).work * space.size,
        rest,
        lambda routes: best.offer(part.restore(routes)),
    )
    return rest.scaled(0)
