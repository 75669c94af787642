"""Times one method on one instance."""

import pickle
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from pyvrp_cwg.adapter.alone import solve_from, solve_unseeded, starts_for
from pyvrp_cwg.adapter.deadline import Deadline
from pyvrp_cwg.adapter.problems import coordinates_of, to_problem
from pyvrp_cwg.adapter.reading import to_data
from pyvrp_cwg.adapter.seeds import initial_solution
from pyvrp_cwg.adapter.solutions import cost_of, from_solution
from pyvrp_cwg.adapter.solving import solve_with
from pyvrp_cwg.compiling.ahead import warm_up_for
from pyvrp_cwg.constraints.assess import assess
from pyvrp_cwg.constraints.plain import constraints_of
from pyvrp_cwg.diagnosis.warning import warn_of
from pyvrp_cwg.exceptions import FormatError, TooLargeError
from pyvrp_cwg.formats.instance import Instance, read_instance
from pyvrp_cwg.formats.solution import read_routes
from pyvrp_cwg.harness.drawing import drawing_of
from pyvrp_cwg.harness.environment import hardware, versions
from pyvrp_cwg.harness.runs import NOT_RANDOM, PHASES, SEARCHES, Run, Source, Task, gap
from pyvrp_cwg.machine.observer import Observer
from pyvrp_cwg.machine.threads import num_threads
from pyvrp_cwg.savings.params import SavingsParams
from pyvrp_cwg.seeding.settings import Settings
from pyvrp_cwg.seeding.stats import Stats
from pyvrp_cwg.standalone.construct import construct
from pyvrp_cwg.standalone.construction import Construction


class Loaded:
    """An instance that is read, with its kernels compiled, and so ready to time."""

    def __init__(self, source: Source, round_func: str | None) -> None:
        self.bks: int | None = None
        self._too_large: TooLargeError | None = None
        self._data: Any = None
        self._coords: np.ndarray | None = None
        with _noted() as self._notes:
            if source.is_file:
                self._read(source, round_func)
            else:
                self._data = pickle.loads(source.content)
        if self._data is not None:
            self.problem = to_problem(self._data)
            self._coords = coordinates_of(self._data)
        warm_up_for(self.problem)

    def run(self, task: Task) -> Run:
        with _noted() as notes:
            threads = 1 if task.method == "pyvrp" else num_threads(task.setup.threads)
            deadline = Deadline(task.setup.budget)
            found = self._call(task, deadline)
            seconds = deadline.clock.elapsed
        if isinstance(found, Construction):
            cost, feasible, routes = found.cost, found.feasible, found._routes
        else:
            cost, feasible = cost_of(found), found.is_feasible()
            routes = from_solution(self.problem, found)
        if feasible:
            deadline(cost)
        return Run(
            task.source.name,
            task.method,
            task.seed,
            "feasible" if feasible else "infeasible",
            self.problem.num_clients,
            cost,
            routes.num_routes,
            round(seconds, 5),
            self.bks,
            gap(cost if feasible else None, self.bks),
            note=" ".join(dict.fromkeys(self._notes + notes)),
            hardware=hardware(),
            versions=versions(),
            threads=threads,
            trace=deadline.trace,
            drawing=drawing_of(self.problem, self._coords, routes),
            **(_of_savings(found.stats) if task.method == "cwg" else {}),
        )

    def _call(self, task: Task, deadline: Deadline) -> Any:
        """Returns a ``Construction``, or PyVRP's ``Solution``."""
        setup, method, data = task.setup, task.method, self._data
        options: dict[str, Any] = {"seed": task.seed, "device": setup.device}
        options["threads"] = setup.threads
        options["effort"] = 0 if method in (*NOT_RANDOM, "from_cw") else setup.effort
        if method == "cwg":
            whole = SavingsParams(full_list=True, lapr=True)
            return construct(self.problem, savings=whole, **options)
        if method not in SEARCHES:
            if self._too_large is not None:
                return construct(self.problem, **options)
            return initial_solution(data, **options)

        if self._too_large is not None:
            raise self._too_large
        if method == "pyvrp":
            return solve_unseeded(data, deadline, task.seed).best
        if method == "seeded":
            cap = None if setup.effort is None else setup.budget / 2
            tracing = Observer(
                lambda found: deadline(found.assessment.cost) and None, 0
            )
            settings = Settings(**options, time_limit=cap, observer=tracing)
            result, cause = solve_with(data, deadline, settings)
            warn_of(cause)
            return result.best
        starts = starts_for(data, **options)
        if starts[0].is_feasible():
            deadline(cost_of(starts[0]))
        return solve_from(data, deadline, task.seed, starts).best

    def _read(self, source: Source, round_func: str | None) -> None:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "instance")
            path.write_bytes(source.content)
            instance = read_instance(
                path, round_func, for_pyvrp=True, label=source.name
            )
            if source.best_known is not None:
                path.write_bytes(source.best_known)
                self._cost_best_known(path, instance)
        self.problem, self._coords = instance.problem, instance.coords
        try:
            self._data = to_data(instance, lean=True)
        except TooLargeError as error:
            self._too_large = error

    def _cost_best_known(self, path: Path, instance: Instance) -> None:
        try:
            routes = read_routes(path, instance)
        except FormatError as error:
            self._notes.append(
                str(error).replace(f"{path}:", "No BKS. In the .sol, line ")
            )
            return
        assessment = assess(instance.problem, constraints_of(instance.problem), routes)
        if not assessment.complete:
            self._notes.append("No BKS: the .sol leaves required clients out.")
            return
        self.bks = assessment.cost
        if not assessment.feasible_to_pyvrp:
            self._notes.append("The BKS is infeasible under this rounding.")


def _of_savings(stats: Stats) -> dict[str, Any]:
    return {name: round(getattr(stats, name), 5) for name in PHASES} | {
        "ran_on": "simulator" if stats.simulated else stats.device,
        "pairs_removed": stats.pairs_removed,
    }


@contextmanager
def _noted() -> Iterator[list[str]]:
    notes: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield notes
    notes += [" ".join(str(warning.message).split()) for warning in caught]
