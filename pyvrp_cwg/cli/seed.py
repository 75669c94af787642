"""Build routes for a file. Points in the plane need no matrix."""

import sys
from argparse import ArgumentParser, Namespace

from pyvrp_cwg.cli.shared import add_file_options, open_instance, present
from pyvrp_cwg.refine.space import SearchSpace
from pyvrp_cwg.seeding.construct import Settings, build, start_clock, warn_if_flawed


def add_arguments(parser: ArgumentParser) -> None:
    add_file_options(parser)
    parser.add_argument(
        "--time-limit",
        type=float,
        metavar="SECONDS",
        help="stop refining after this long",
    )


def run(options: Namespace) -> int:
    settings = Settings(options.effort, options.seed, options.device)
    instance = open_instance(options, for_pyvrp=False)
    clock = start_clock(options.time_limit, sys.stderr.isatty())
    space = SearchSpace(instance.problem)
    routes, verdict, stats = build(space, settings, clock)
    warn_if_flawed(space, routes, verdict)
    time = (
        f"{stats.total_seconds:.3f} s on {stats.device}"
        + " (simulated)" * stats.simulated
    )
    return present(options, instance, routes, verdict.cost, verdict.feasible, time)
