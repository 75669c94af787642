"""Compare PyVRP with and without pyvrp_cwg. The same command resumes."""

from argparse import ArgumentParser, Namespace

from pyvrp_cwg.cli.shared import add_seeding_options
from pyvrp_cwg.harness.compare import compare
from pyvrp_cwg.harness.runs import DEFAULT_METHODS, METHODS
from pyvrp_cwg.savings.params import SavingsParams


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "instances",
        nargs="+",
        metavar="FILE_OR_FOLDER",
        help="a .sol beside a file is its best-known solution",
    )
    add(
        "--budget",
        type=float,
        default=10.0,
        metavar="SECONDS",
        help="for each whole call of PyVRP (default: 10)",
    )
    add(
        "--seeds",
        type=int,
        default=1,
        metavar="N",
        help="run seeds 0 to N - 1 (default: 1)",
    )
    add(
        "--methods",
        default=",".join([*DEFAULT_METHODS, "from_seed"]),
        help=f"all, paper, or some of {', '.join(METHODS)} (default: %(default)s)",
    )
    add_seeding_options(parser, threads="one, as PyVRP has")
    add(
        "--tabu-size",
        type=int,
        default=SavingsParams.tabu_size,
        metavar="N",
        help="clients that die between two reductions of cwg (default: %(default)s)",
    )
    add(
        "--block-size",
        type=int,
        default=SavingsParams.block_size,
        metavar="N",
        help="the side of a CUDA block, for cwgf and cwg (default: %(default)s)",
    )
    add(
        "--out",
        default="cwg-results",
        metavar="DIR",
        help="for the report, tables and finished runs (default: %(default)s)",
    )
    add(
        "--timeout",
        type=float,
        metavar="SECONDS",
        help="when a run counts as hung (default: an ample margin)",
    )
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--workers",
        type=int,
        default=1,
        metavar="N",
        help="local processes (default: 1)",
    )
    where.add_argument(
        "--scheduler", metavar="ADDRESS", help="run on this Dask cluster"
    )


def run(options: Namespace) -> int:
    table = compare(
        options.instances,
        budget=options.budget,
        seeds=options.seeds,
        methods=options.methods.split(","),
        round_func=options.round,
        effort=options.effort,
        device=options.device,
        out=options.out,
        workers=options.workers,
        scheduler=options.scheduler,
        timeout=options.timeout,
        display=True,
        threads=options.threads,
        tabu_size=options.tabu_size,
        block_size=options.block_size,
    )
    print(f"{table}\n\nTables, plots and report.html are in {options.out}")
    return int(any(run.status == "failed" for run in table))
