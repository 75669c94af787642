"""Fits routes to the fleet and refines them. Other layers import only these names."""

from pyvrp_cwg.constraints.assess import Assessed
from pyvrp_cwg.refine.presolve.presolved import Presolved, guess
from pyvrp_cwg.refine.presolve.repeats import equal_vehicle_types
from pyvrp_cwg.refine.rehearsal import needs_no_matrix, rehearse_search, rehearse_set_up
from pyvrp_cwg.refine.repair.feasibility import missing_jobs
from pyvrp_cwg.refine.repair.fit_fleet import fit_fleet, mend_further
from pyvrp_cwg.refine.repair.route_elimination import fewest_vehicles
from pyvrp_cwg.refine.reworded import improve_reworded
from pyvrp_cwg.refine.schedule.decomposition import Allotment, split
from pyvrp_cwg.refine.schedule.incumbent import Incumbent
from pyvrp_cwg.refine.schedule.quota import Quota, effort_in, quota_for
from pyvrp_cwg.refine.space.space import SearchSpace
from pyvrp_cwg.refine.space.subproblem import cut_out
from pyvrp_cwg.refine.stages.optimum import optimum_of
from pyvrp_cwg.refine.stages.run import reheat

__all__ = [
    "Allotment",
    "Assessed",
    "Incumbent",
    "Presolved",
    "Quota",
    "SearchSpace",
    "cut_out",
    "effort_in",
    "equal_vehicle_types",
    "fewest_vehicles",
    "fit_fleet",
    "guess",
    "improve_reworded",
    "mend_further",
    "missing_jobs",
    "needs_no_matrix",
    "optimum_of",
    "quota_for",
    "rehearse_search",
    "rehearse_set_up",
    "reheat",
    "split",
]
