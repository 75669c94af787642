"""``seed`` with several files: a line, and a solution file, for each."""

import sys
from argparse import Namespace
from collections import Counter, deque
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pyvrp_cwg.cli.shared import INFEASIBLE
from pyvrp_cwg.constraints.assess import assess
from pyvrp_cwg.constraints.plain import constraints_of
from pyvrp_cwg.diagnosis.diagnose import diagnose
from pyvrp_cwg.diagnosis.warning import warn_of
from pyvrp_cwg.formats.files import check_spared, instances_and_records
from pyvrp_cwg.formats.folders import instance_files
from pyvrp_cwg.formats.instance import Instance, read_instance
from pyvrp_cwg.formats.solution import write_solution
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.problem.units import shown_in
from pyvrp_cwg.seeding.settings import Settings
from pyvrp_cwg.standalone.many import outcomes_of, progress_bar
from pyvrp_cwg.writing import check_writable

_FOR_ONE_FILE = "start", "plot", "timetable", "geojson", "budget", "time_limit"


def seed_many(options: Namespace, executor: Any) -> int:
    """A faulty file is named and passed over, and the status is then 1."""
    for name in _FOR_ONE_FILE:
        if getattr(options, name) is not None:
            raise ValueError(f"--{name.replace('_', '-')} is for a single file.")
    settings = Settings(
        options.effort,
        options.seed,
        options.device,
        threads=options.threads,
        executor=executor,
    )
    found = [path for name in options.files for path in instance_files(Path(name))]
    paths = [*{path.resolve(): path for path in found}.values()]
    outputs = _outputs(paths, options.output)
    advice = "Give -o another folder."
    check_spared(outputs.values(), instances_and_records(found), advice)
    waiting: deque[Instance] = deque()

    def problems() -> Iterator[Problem]:
        for path in paths:
            try:
                waiting.append(read_instance(path, options.round))
            except (ValueError, OSError, MemoryError) as error:
                print(f"pyvrp-cwg: error: {error}", file=sys.stderr)
            else:
                yield waiting[-1].problem

    verdicts = []
    with progress_bar(
        sys.stderr.isatty() and not sys.stdout.isatty(), len(paths)
    ) as bar:
        for built, cause in outcomes_of(problems(), settings, bar):
            instance, routes = waiting.popleft(), built._routes
            if outputs:
                write_solution(outputs[instance.path], instance, routes, built.cost)
            verdict = "feasible" if built.feasible else "infeasible"
            summary = f"cost {built.cost}, {routes.num_routes} routes, {verdict}"
            print(f"{instance.path}: {summary}")
            warn_of(cause and f"{instance.path}: {_cause(instance, routes)}")
            verdicts.append(built.feasible)
    return 1 if len(verdicts) < len(paths) else 0 if all(verdicts) else INFEASIBLE


def _cause(instance: Instance, routes: Routes) -> str:
    """The batch gave it in whole numbers, and not in this file's units."""
    problem = instance.problem
    with shown_in(instance.units):
        return diagnose(
            problem, routes, assess(problem, constraints_of(problem), routes)
        )


def _outputs(paths: list[Path], folder: str | None) -> dict[Path, Path]:
    """Fails before any work, if a solution could not be written."""
    if folder is None:
        return {}
    ((name, count),) = Counter(path.stem.casefold() for path in paths).most_common(1)
    if count > 1:
        raise ValueError(f"{count} files are called {name}, so their solutions clash.")
    if Path(folder).is_file():
        raise ValueError(
            f"With several instances -o names a folder, but {folder} is a file."
        )
    Path(folder).mkdir(parents=True, exist_ok=True)
    outputs = {path: Path(folder, f"{path.stem}.sol") for path in paths}
    for output in outputs.values():
        check_writable(output)
    return outputs
