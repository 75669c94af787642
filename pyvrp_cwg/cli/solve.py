"""Run PyVRP on a file, from our seed."""

from argparse import ArgumentParser, Namespace

from pyvrp_cwg.adapter.problems import to_problem
from pyvrp_cwg.adapter.reading import to_data
from pyvrp_cwg.adapter.search import solve
from pyvrp_cwg.adapter.solutions import cost_of, from_solution
from pyvrp_cwg.cli.shared import add_file_options, open_instance, present
from pyvrp_cwg.harness.measure import Deadline
from pyvrp_cwg.problem.checks import check_amount
from pyvrp_cwg.seeding.construct import Settings
from pyvrp_cwg.seeding.warm_up import warm_up_for


def add_arguments(parser: ArgumentParser) -> None:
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
    Settings(options.effort, options.seed, options.device)
    check_amount("--budget", options.budget)
    instance = open_instance(options, for_pyvrp=True)
    data = to_data(instance)
    # Or a first run would spend its budget compiling.
    warm_up_for(to_problem(data), options.device)

    deadline = Deadline(options.budget)
    best = solve(
        data,
        deadline,
        options.seed,
        collect_stats=options.verbose,
        display=options.verbose,
        effort=options.effort,
        device=options.device,
        time_limit=options.budget / 2,
    ).best
    time, routes = f"{deadline.elapsed:.3f} s", from_solution(instance.problem, best)
    return present(options, instance, routes, cost_of(best), best.is_feasible(), time)
