"""Options and output that several commands have."""

import json
import math
from argparse import ArgumentParser, Namespace
from pathlib import Path

from pyvrp_cwg.day.rows import Row, as_shown
from pyvrp_cwg.day.source import Source
from pyvrp_cwg.formats.files import check_spared, instances_and_records
from pyvrp_cwg.formats.instance import Instance, read_instance
from pyvrp_cwg.formats.rounding import NAMED
from pyvrp_cwg.formats.solution import read_routes, write_solution
from pyvrp_cwg.formats.timetable import write_timetable
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.problem.units import shown_in
from pyvrp_cwg.savings.devices import DEVICES
from pyvrp_cwg.seeding.stats import Stats
from pyvrp_cwg.standalone.construction import Construction
from pyvrp_cwg.standalone.problem import Problem
from pyvrp_cwg.writing import check_writable, whole_file

INFEASIBLE = 3  # the exit status, when the routes break a constraint


def add_seeding_options(
    parser: ArgumentParser, threads: str = "one for each core"
) -> None:
    parser.add_argument(
        "--round",
        "--round-func",
        choices=NAMED,
        help="a rounding of pyvrp.read (default: the file's own rule)",
    )
    parser.add_argument(
        "--effort",
        type=float,
        help="refinement work; 0 is plain Clarke-Wright (default: 1 to 1.2)",
    )
    parser.add_argument(
        "--device",
        choices=DEVICES,
        default="auto",
        help="where savings are computed (default: auto)",
    )
    parser.add_argument("--threads", type=int, metavar="N", help=f"default: {threads}")


def add_file_options(parser: ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", metavar="FILE", help="write a VRPLIB solution"
    )
    parser.add_argument(
        "--plot", metavar="IMAGE", help="draw the routes (.png, .svg or .pdf)"
    )
    parser.add_argument(
        "--timetable", metavar="FILE.csv", help="write the times and loads of each call"
    )
    parser.add_argument(
        "--geojson", metavar="FILE", help="write the routes and stops for a map"
    )
    parser.add_argument("--seed", type=int, default=0, help="random seed (default: 0)")
    parser.add_argument(
        "--start", metavar="FILE.sol", help="a plan to repair and improve"
    )
    add_seeding_options(parser)


def open_instance(options: Namespace, for_pyvrp: bool) -> Instance:
    """Reads the instance, and makes sure before any long work that the results can be
    written.
    """
    _check_outputs(options)
    instance = read_instance(options.file, options.round, for_pyvrp)
    if options.plot:
        from pyvrp_cwg.harness import plots

        plots.check_path(options.plot)
        if instance.points is None:
            raise ValueError(f"{options.file} has no coordinates to plot.")
    if options.geojson and instance.points is None:
        raise ValueError(f"{options.file} has no coordinates for GeoJSON.")
    return instance


def _check_outputs(options: Namespace) -> None:
    """Only the output for routes may replace a solution."""
    others = [*filter(None, (options.plot, options.timetable, options.geojson))]
    outputs = [*filter(None, [options.output]), *others]
    kept = instances_and_records([options.file])
    if options.start is not None:
        kept[Path(options.start)] = "the start"
    advice = "Choose another name."
    check_spared(outputs, {Path(options.file): "the instance"}, advice)
    check_spared(others, kept, advice)
    taken = set()
    for path in outputs:
        check_writable(path)
        if (name := str(Path(path).resolve()).casefold()) in taken:
            raise ValueError(f"Writing {path} would overwrite another output. {advice}")
        taken.add(name)


def open_plan(options: Namespace, instance: Instance) -> Routes | None:
    if options.start is None:
        return None
    return read_routes(options.start, instance, as_plan=True)


def present(
    options: Namespace,
    instance: Instance,
    routes: Routes,
    cost: int,
    feasible: bool,
    time: str,
) -> int:
    if options.output:
        write_solution(options.output, instance, routes, cost)
    print(f"Cost: {cost}\nRoutes: {routes.num_routes}")
    print(f"Feasible: {'yes' if feasible else 'no'}\nTime: {time}")
    if (unit := instance.units.length) != 1:
        decimals = max(math.ceil(math.log10(unit)), 0)
        print(f"In the file's units: {cost / unit:.{decimals}f}")
    if options.plot and instance.points is not None:
        from pyvrp_cwg.harness import plots

        title = f"{instance.path.stem}: {routes.num_routes:,} routes, cost {cost:,}"
        plots.save(
            plots.route_map(instance.problem, instance.points, routes, title),
            options.plot,
        )
    if options.timetable or options.geojson:
        source = Source(Problem._of_file(instance))
        with shown_in(instance.units):
            _write_day(options, Construction(cost, feasible, Stats(), source, routes))
    return 0 if feasible else INFEASIBLE


def _write_day(options: Namespace, built: Construction) -> None:
    if options.timetable:
        num_loads = built._problem.delivery.shape[1]
        rows = map(as_shown, built.timetable)
        write_timetable(options.timetable, Row._fields, rows, num_loads)
    if options.geojson:
        with whole_file(options.geojson) as file:
            json.dump(built.to_geojson(), file)
