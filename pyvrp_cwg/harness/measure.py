"""Times one method on one instance."""

import pickle
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np

from pyvrp_cwg.adapter.alone import solve_from, solve_unseeded, starts_for
from pyvrp_cwg.adapter.deadline import Deadline
from pyvrp_cwg.adapter.problems import coordinates_of, to_problem
from pyvrp_cwg.adapter.reading import to_data
from pyvrp_cwg.adapter.seeds import initial_solution
from pyvrp_cwg.adapter.solutions import cost_of, from_solution, is_drivable
from pyvrp_cwg.adapter.solving import solve_with
from pyvrp_cwg.constraints.assess import assess
from pyvrp_cwg.constraints.plain import constraints_of
from pyvrp_cwg.diagnosis.warning import warn_of
from pyvrp_cwg.exceptions import DeviceError, FormatError, TooLargeError
from pyvrp_cwg.formats.instance import Instance, read_instance
from pyvrp_cwg.formats.solution import read_routes, solution_text
from pyvrp_cwg.harness.drawing import drawing_of
from pyvrp_cwg.harness.environment import hardware, versions
from pyvrp_cwg.harness.runs import (
    FULL_LISTS,
    PHASES,
    SEARCHES,
    Run,
    Setup,
    Source,
    Task,
    gap,
)
from pyvrp_cwg.machine.memory import available_memory
from pyvrp_cwg.machine.observer import Observer
from pyvrp_cwg.machine.threads import num_threads
from pyvrp_cwg.prebuild.rehearsals import rehearse_like
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.metric import Plane
from pyvrp_cwg.problem.units import Units, shown_in
from pyvrp_cwg.savings.cuda.rehearsal import rehearsals
from pyvrp_cwg.savings.params import SavingsParams
from pyvrp_cwg.seeding.settings import Settings
from pyvrp_cwg.seeding.stats import Stats
from pyvrp_cwg.standalone.construct import construct
from pyvrp_cwg.standalone.construction import Construction

_BYTES_PER_PAIR = 20


class Loaded:
    """An instance that is read, and so ready to time."""

    def __init__(self, source: Source, round_func: str | None) -> None:
        self.bks: int | None = None
        self._instance: Instance | None = None
        with _noted() as self._notes:
            if source.is_file:
                self._instance = instance = self._read(source, round_func)
                self.problem, self._coords = instance.problem, instance.points
            else:
                self._data = data = pickle.loads(source.content)
                self.problem, self._coords = to_problem(data), coordinates_of(data)

    @cached_property
    def _data(self) -> Any:
        """PyVRP's matrices, or why they do not fit. The paper's methods need none."""
        assert self._instance is not None
        try:
            return to_data(self._instance, lean=True)
        except TooLargeError as error:
            return error

    def prepare(self, task: Task) -> None:
        """Does what a run would otherwise do on its first call alone."""
        if task.method in FULL_LISTS:
            for _, sample, params in rehearsals(
                isinstance(self.problem.geometry, Plane), 8
            ):
                _full_list(
                    sample, task.method, replace(task.setup, tabu_size=params.tabu_size)
                )
            # A virtual machine is slow to hand over memory for the first time, which
            # would all count against the first method.
            size = _BYTES_PER_PAIR * len(self.problem.stops) ** 2 // 2
            if task.method == "cwc" or not _has_card():
                np.ones(min(size, available_memory() // 2), np.uint8)
        else:
            has_matrices = not isinstance(self._data, TooLargeError)
            rehearse_like(to_problem(self._data) if has_matrices else self.problem)

    def run(self, task: Task) -> Run:
        units = self._instance.units if self._instance else Units()
        with _noted() as notes, shown_in(units):
            threads = 1 if task.method == "pyvrp" else num_threads(task.setup.threads)
            deadline = Deadline(task.setup.budget)
            found = self._call(task, deadline)
            seconds = deadline.clock.elapsed
        if isinstance(found, Construction):
            cost, feasible, routes = found.cost, found.feasible, found._routes
        else:
            cost, feasible = cost_of(found), is_drivable(self.problem, found)
            routes = from_solution(self.problem, found)
        if feasible:
            deadline(cost)
        roster = self._instance.roster if self._instance else None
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
            solution=solution_text(self.problem, routes, cost, roster),
            **(_of_savings(found.stats) if task.method in FULL_LISTS else {}),
        )

    def _call(self, task: Task, deadline: Deadline) -> Any:
        """Returns a ``Construction``, or PyVRP's ``Solution``."""
        if task.method in FULL_LISTS:
            return _full_list(self.problem, task.method, task.setup)
        setup, method, data = task.setup, task.method, self._data
        options: dict[str, Any] = {"seed": task.seed, "device": setup.device}
        options["threads"] = setup.threads
        options["effort"] = 0 if method in ("cw", "from_cw") else setup.effort
        if method not in SEARCHES:
            if isinstance(data, TooLargeError):
                return construct(self.problem, **options)
            return initial_solution(data, **options)

        if isinstance(data, TooLargeError):
            raise data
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

    def _read(self, source: Source, round_func: str | None) -> Instance:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "instance")
            path.write_bytes(source.content)
            instance = read_instance(
                path, round_func, for_pyvrp=True, label=source.name
            )
            if source.best_known is not None:
                path.write_bytes(source.best_known)
                self._cost_best_known(path, instance)
        return instance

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


def _full_list(problem: Problem, method: str, setup: Setup) -> Construction:
    params = SavingsParams(
        full_list=True,
        lapr=method == "cwg",
        tabu_size=setup.tabu_size,
        block_size=setup.block_size,
    )
    device = "cpu" if method == "cwc" else setup.device
    if device == "auto":  # which would give a small instance to the CPU
        device = "cuda" if _has_card() else "cpu"
    return construct(
        problem, effort=0, device=device, savings=params, threads=setup.threads
    )


@cache
def _has_card() -> bool:
    from pyvrp_cwg.savings.cuda import runtime

    try:
        return not runtime.open_gpu().simulated
    except DeviceError:
        return False


def _of_savings(stats: Stats) -> dict[str, Any]:
    return {name: round(getattr(stats, name), 5) for name in PHASES} | {
        "ran_on": "simulator" if stats.simulated else stats.device,
        "pairs_removed": stats.pairs_removed,
        "pairs_listed": stats.pairs_generated,
    }


@contextmanager
def _noted() -> Iterator[list[str]]:
    notes: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield notes
    notes += [" ".join(str(warning.message).split()) for warning in caught]
