"""Build routes for one file or many. Points in the plane need no matrix."""

import sys
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

from pyvrp_cwg.cli.interruption import ending_early
from pyvrp_cwg.cli.seed_many import seed_many
from pyvrp_cwg.cli.shared import add_file_options, open_instance, open_plan, present
from pyvrp_cwg.diagnosis.warning import cause_of_flaws, warn_in_advance, warn_of
from pyvrp_cwg.machine.observer import Observer
from pyvrp_cwg.machine.threads import num_threads
from pyvrp_cwg.problem.units import shown_in
from pyvrp_cwg.refine import SearchSpace
from pyvrp_cwg.seeding.building import build
from pyvrp_cwg.seeding.settings import Settings


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="an instance; or several, or a folder, and then -o names a folder",
    )
    add_file_options(parser)
    parser.add_argument(
        "--budget",
        type=float,
        metavar="SECONDS",
        help="spend this long, in place of an effort",
    )
    parser.add_argument(
        "--time-limit",
        type=float,
        metavar="SECONDS",
        help="stop refining after this long",
    )
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="refine on this Dask cluster"
    )


def run(options: Namespace) -> int:
    if options.scheduler is None:
        return _run(options, None)
    from pyvrp_cwg.harness.executors import connect

    with connect(options.scheduler) as client:
        return _run(options, client)


def _run(options: Namespace, executor: Any) -> int:
    options.file, *others = options.files
    if others or Path(options.file).is_dir():
        return seed_many(options, executor)
    settings = Settings(
        options.effort,
        options.seed,
        options.device,
        budget=options.budget,
        time_limit=options.time_limit,
        threads=options.threads,
        display=sys.stderr.isatty(),
        executor=executor,
        observer=Observer(lambda *_: None),  # a signal may end it at any time
    )
    instance = open_instance(options, for_pyvrp=False)
    space = SearchSpace(instance.problem, threads=num_threads(options.threads))
    plan = open_plan(options, instance)
    with shown_in(instance.units), ending_early() as interruption:
        has_warned = warn_in_advance(space.problem, options.budget is not None)
        settings = replace(settings, interrupt=interruption.signal)
        routes, assessment, stats = build(space, settings, plan)
        warn_of("" if has_warned else cause_of_flaws(space.problem, routes, assessment))
    time = f"{stats.total_seconds:.3f} s on {stats.device}"
    time += " (simulated)" * stats.simulated
    status = present(
        options, instance, routes, assessment.cost, assessment.feasible, time
    )
    return interruption.status(status)
