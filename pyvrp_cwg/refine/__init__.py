"""Fits routes to the fleet and refines them. Other layers import only these names."""

from pyvrp_cwg.refine.batch.on_gpu import GpuJobs
from pyvrp_cwg.refine.batch.points import MOST_NODES, Given, Template
from pyvrp_cwg.refine.batch.whole_job import Found, WholeJob, whole_job
from pyvrp_cwg.refine.pipeline import improve, improve_presolved
from pyvrp_cwg.refine.presolve.presolved import Presolved, guess
from pyvrp_cwg.refine.presolve.repeats import equal_vehicle_types
from pyvrp_cwg.refine.pricing.settings import BALANCING
from pyvrp_cwg.refine.rehearsal import rehearse_search, rehearse_set_up
from pyvrp_cwg.refine.repair.feasibility import missing_jobs
from pyvrp_cwg.refine.repair.fit_fleet import HASTE, fit_fleet, mend_further
from pyvrp_cwg.refine.repair.route_elimination import fewest_vehicles
from pyvrp_cwg.refine.schedule.cooling import Outcome
from pyvrp_cwg.refine.schedule.decomposition import (
    Allotment,
    Decomposition,
    as_it_is,
    split,
)
from pyvrp_cwg.refine.schedule.incumbent import Incumbent
from pyvrp_cwg.refine.schedule.pacing import (
    affordable,
    effort_in,
    for_building,
    for_fitting,
)
from pyvrp_cwg.refine.schedule.rounds import (
    Job,
    Task,
    anneal_in_rounds,
    anneal_part,
)
from pyvrp_cwg.refine.schedule.schedule import REPEATED_FROM, REPEATED_UNTIL
from pyvrp_cwg.refine.space.space import SearchSpace
from pyvrp_cwg.refine.space.subproblem import Part, cut_out
from pyvrp_cwg.refine.stages.into_band import with_effort_for_band
from pyvrp_cwg.refine.stages.optimum import optimum_of

__all__ = [
    "BALANCING",
    "HASTE",
    "MOST_NODES",
    "REPEATED_FROM",
    "REPEATED_UNTIL",
    "Allotment",
    "Decomposition",
    "Found",
    "Given",
    "GpuJobs",
    "Incumbent",
    "Job",
    "Outcome",
    "Part",
    "Presolved",
    "SearchSpace",
    "Task",
    "Template",
    "WholeJob",
    "affordable",
    "anneal_in_rounds",
    "anneal_part",
    "as_it_is",
    "cut_out",
    "effort_in",
    "equal_vehicle_types",
    "fewest_vehicles",
    "fit_fleet",
    "for_building",
    "for_fitting",
    "guess",
    "improve",
    "improve_presolved",
    "mend_further",
    "missing_jobs",
    "optimum_of",
    "rehearse_search",
    "rehearse_set_up",
    "split",
    "whole_job",
    "with_effort_for_band",
]
