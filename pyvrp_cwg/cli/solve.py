"""Search with our refinement and then with PyVRP."""

from argparse import ArgumentParser, Namespace
from dataclasses import replace

from pyvrp_cwg.adapter.deadline import Deadline
from pyvrp_cwg.adapter.reading import to_data
from pyvrp_cwg.adapter.solutions import cost_of, from_solution, is_drivable
from pyvrp_cwg.adapter.solving import solve_with
from pyvrp_cwg.cli.interruption import ending_early
from pyvrp_cwg.cli.shared import add_file_options, open_instance, open_plan, present
from pyvrp_cwg.diagnosis.warning import warn_of
from pyvrp_cwg.machine.observer import Observer
from pyvrp_cwg.problem.checks import check_amount
from pyvrp_cwg.problem.units import shown_in
from pyvrp_cwg.seeding.settings import Settings


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", help="an instance, in any format that we read"
    )
    add_file_options(parser)
    parser.add_argument(
        "--budget",
        "--time-limit",
        type=float,
        default=10.0,
        metavar="SECONDS",
        help="for the seed and the search together (default: 10)",
    )
    parser.add_argument("--verbose", action="store_true", help="show PyVRP's progress")


def run(options: Namespace) -> int:
    settings = Settings(
        options.effort,
        options.seed,
        options.device,
        threads=options.threads,
        display=options.verbose,
        observer=Observer(lambda *_: None),  # a signal may end it at any time
    )
    check_amount("--budget", options.budget)
    instance = open_instance(options, for_pyvrp=True)
    data, plan = to_data(instance, lean=True), open_plan(options, instance)
    if options.effort is not None:
        settings = replace(settings, time_limit=options.budget / 2)

    with shown_in(instance.units), ending_early() as interruption:
        deadline = Deadline(options.budget, interruption.signal)
        settings = replace(settings, interrupt=interruption.signal)
        result, cause = solve_with(data, deadline, settings, options.verbose, plan=plan)
    warn_of(cause)
    best, time = result.best, f"{deadline.clock.elapsed:.3f} s"
    routes = from_solution(instance.problem, best)
    feasible = is_drivable(instance.problem, best)
    status = present(options, instance, routes, cost_of(best), feasible, time)
    return interruption.status(status)
