"""What all searches on one problem share: its constraints, neighbours and scales."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from pyvrp_cwg.constraints.assess import Assessment, assess
from pyvrp_cwg.constraints.load import as_deliveries
from pyvrp_cwg.constraints.model import general_constraints
from pyvrp_cwg.constraints.plain import Capacity, constraints_of
from pyvrp_cwg.problem.arrays import Problem, minds_time
from pyvrp_cwg.problem.checks import check_magnitude, largest_safe
from pyvrp_cwg.problem.metric import (
    FORBIDDEN,
    Matrices,
    Metric,
    Times,
    leg_lengths,
    plane_of,
    times_of,
)
from pyvrp_cwg.problem.narrow import Narrow, narrowed
from pyvrp_cwg.problem.neighbours import (
    nearest,
    nearest_nearby,
    nearest_of_some,
    nearest_on_plane,
)
from pyvrp_cwg.problem.proximity import Proximity, proximity_of
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.problem.traits import Trait, has
from pyvrp_cwg.refine.space.settings import NEIGHBOURS
from pyvrp_cwg.refine.space.totals import goes_by_totals

LARGEST_FULL_SCAN = 5000  # stops; beyond it, coordinates rule most pairs out
MOST_MEMBERS = 8  # of a group, that one move tries
_IN_A_ROW = 8  # stops, by which a stop's scale is judged
_MOST_PROFILES = 8  # that are read to judge what is near


class SearchSpace:
    is_estimate = False  # whether the problem's own distances say nothing of any plan

    def __init__(
        self, problem: Problem, whole: "SearchSpace | None" = None, threads: int = 1
    ) -> None:
        """A part of a ``whole`` is priced in the same way, and is checked already.

        The ``threads`` may be used to find neighbours.
        """
        self.threads = threads
        self.problem = problem = problem if whole else as_deliveries(problem)
        if whole:  # what that lacks, the part lacks too, and what suits that suits it
            known = whole.problem.known_traits.items()
            problem.known_traits.update(
                (key, has_it)
                for key, has_it in [*known]
                if has_it == isinstance(key, str)
            )
        self.plain: bool
        self.constraints = (
            general_constraints(problem)
            if whole and not whole.plain
            else constraints_of(problem)
        )
        self.plain = isinstance(self.constraints, Capacity)
        if not (self.plain or whole) and isinstance(problem.geometry, Matrices):
            self.problem = replace(problem, geometry=_vetted(problem, problem.geometry))
        if whole:
            self.by_totals = whole.by_totals
        self.copies_distances = True  # or else a search reads the problem's own
        self.size = len(problem.stops) - problem.num_depots

    def __getstate__(self) -> dict[str, Any]:
        """Narrow tables are large, and may hold addresses."""
        return {name: one for name, one in vars(self).items() if name != "_narrowed"}

    def assess(self, routes: Routes) -> Assessment:
        return assess(self.problem, self.constraints, routes)

    @cached_property
    def by_totals(self) -> bool:
        return goes_by_totals(self.problem)

    @cached_property
    def is_timed(self) -> bool:
        """Whether any limit or cost depends on time."""
        return not self.plain and minds_time(self.problem.fleet, self.problem.stops)

    @property
    def is_quick(self) -> bool:
        """Whether routes are priced without any summary."""
        return self.by_totals and not self.is_timed

    @property
    def can_reload(self) -> bool:
        return has(self.problem, Trait.RELOADS)

    @cached_property
    def _narrowed(self) -> tuple[Narrow, bool]:
        return narrowed(self.problem, not self.is_quick, self.copies_distances)

    @property
    def narrow(self) -> Narrow:
        return self._narrowed[0]

    @property
    def has_all_entries(self) -> bool:
        """Whether the narrow tables have them, so that a job finds its neighbours."""
        return self._narrowed[1]

    @cached_property
    def num_visits(self) -> int:
        """The most stops that can be served together."""
        if not len(self.problem.group_required):
            return self.size
        grouped = np.count_nonzero(self.problem.stops["group"] >= 0)
        return self.size - int(grouped) + len(self.problem.group_required)

    @cached_property
    def profiles(self) -> np.ndarray:
        return np.unique(self.problem.fleet.vehicles["profile"])[:_MOST_PROFILES]

    @property
    def has_groups(self) -> bool:
        """Whether some stops rule others out."""
        return self.num_visits < self.size

    @cached_property
    def has_one_kind_of_route(self) -> bool:
        """Whether nothing but the order of the stops is to be decided."""
        fleet = self.problem.fleet
        is_even = len(fleet.vehicles) == 1 and not self.can_reload
        return is_even and not (self.has_optional_stops or self.has_groups)

    @cached_property
    def siblings(self) -> list[np.ndarray]:
        """For each vehicle type, the types (itself too) that its summaries hold for."""
        if (
            isinstance(self.constraints, Capacity)
            or len(self.problem.fleet.vehicles) == 1
        ):
            return [np.zeros(1, np.int64)]
        keys = [
            (kind,) if can_reload else self.constraints.vehicle_key(kind)
            for kind, can_reload in enumerate(self.problem.fleet.can_reload.tolist())
        ]
        families: dict[tuple[Any, ...], list[int]] = {}
        for kind, key in enumerate(keys):
            families.setdefault(key, []).append(kind)
        arrays = {key: np.array(family, np.int64) for key, family in families.items()}
        return [arrays[key] for key in keys]

    @cached_property
    def required(self) -> np.ndarray:
        """Whether each stop, or another of its group, must be served."""
        stops = self.problem.stops
        if not len(self.problem.group_required):
            return stops["required"].copy()
        in_required_group = np.append(self.problem.group_required, False)[
            stops["group"]
        ]
        return stops["required"] | in_required_group

    @cached_property
    def has_optional_stops(self) -> bool:
        return not self.required[self.problem.num_depots :].all()

    @cached_property
    def prizes(self) -> np.ndarray:
        """A stop that is always served wins nothing."""
        return np.where(
            self.problem.stops["required"], 0.0, self.problem.stops["prize"]
        )

    @cached_property
    def has_prizes(self) -> bool:
        return bool(np.count_nonzero(self.prizes))

    @cached_property
    def num_neighbours(self) -> int:
        problem = self.problem
        choosy = (
            problem.has_windows or problem.num_profiles > 1 or self.has_optional_stops
        )
        crowding = self.size / max(self.num_visits, 1)
        count = NEIGHBOURS.choosy_count if choosy else NEIGHBOURS.count
        # Only one member of a group is ever on a route.
        for_groups = int(NEIGHBOURS.count / 2 * min(crowding, MOST_MEMBERS))
        return max(min(max(count, for_groups), self.size - 1), 0)

    @cached_property
    def neighbours(self) -> np.ndarray:
        """For a problem that is too large for tables."""
        return self.nearest_stops(self.num_neighbours)

    def nearest_stops(self, count: int) -> np.ndarray:
        problem, first = self.problem, self.problem.num_depots
        geometry, metric = problem.geometry, problem.metric
        is_large = self.size > LARGEST_FULL_SCAN
        is_choosy = problem.has_windows or self.has_groups or problem.num_shipments
        if isinstance(geometry, Matrices) or not (self.plain or is_large):
            found = nearest(
                metric, self._proximity(), count, not self.plain, self.threads
            )
        elif is_choosy:
            found = nearest_nearby(
                metric, plane_of(geometry), self._proximity(), count, self.threads
            )
        else:
            found = nearest_on_plane(plane_of(geometry), problem.sites[first:], count)
        neighbours = np.zeros((len(problem.stops), found.places.shape[1]), np.uint32)
        np.add(found.places, first, out=neighbours[first:], casting="unsafe")
        return neighbours

    def for_inserting(self, routes: Routes, waiting: np.ndarray) -> "SearchSpace":
        """A copy that is quickly set up, and fit only for inserting these few stops.

        Any other stop has for neighbours those that follow it in the routes.
        """
        own, problem, first = (
            SearchSpace(self.problem, self),
            self.problem,
            self.problem.num_depots,
        )
        partners, groups = problem.stops["partner"][waiting], problem.stops["group"]
        members = np.flatnonzero((groups >= 0) & np.isin(groups, groups[waiting]))
        waiting = np.union1d(np.append(waiting, partners[partners >= 0]), members)
        served, width = routes.stops[routes.stops >= first], self.num_neighbours
        own.neighbours = np.arange(len(problem.stops), dtype=np.uint32)[:, None].repeat(
            width, axis=1
        )
        for step in range(min(width, _IN_A_ROW)):
            own.neighbours[served, step] = np.roll(served, -1 - step)
        found = nearest_of_some(
            problem.metric, self._proximity(), width, waiting - first
        )
        own.neighbours[waiting] = first + found.places[waiting - first]
        own.copies_distances = False
        return own

    def least_lengths(
        self, metric: Metric | Times, origins: Any, targets: Any
    ) -> np.ndarray:
        """Returns the shortest lengths between locations, in any profile."""
        ways = [leg_lengths(metric, one, origins, targets) for one in self.profiles]
        return np.min(ways, axis=0)

    def _proximity(self) -> Proximity:
        rate = self._cost_of_time()
        measure = proximity_of(self.problem, NEIGHBOURS.wait_weight * rate, rate)
        if not measure.rates[:, 1:].any(axis=1).all():  # some vehicles drive for free
            measure.rates[:, 1] += 1
        if not self.problem.num_shipments:
            return measure
        weight = NEIGHBOURS.other_end * max(measure.rates[0, 1:].sum(), 1)
        return measure._replace(other_end_weight=float(weight))

    def _cost_of_time(self) -> float:
        """What the cheapest vehicle pays for the edges that take a unit of time."""
        problem = self.problem
        if not problem.has_windows:
            return 1.0
        sites = problem.sites[problem.num_depots :]
        lengths, times = (
            self.least_lengths(metric, sites, np.roll(sites, 1))
            for metric in (problem.metric, times_of(problem.metric))
        )
        usable = (np.maximum(lengths, times) < FORBIDDEN) & (times > 0)
        speed = np.median(lengths[usable] / times[usable]) if usable.any() else 1.0
        costs = [rate * speed + per_time for _, rate, per_time in problem.fleet.rates]
        return float(min(costs) or speed)


def _vetted(problem: Problem, matrices: Matrices) -> Matrices:
    """Checks magnitudes, and lets one matrix stand for two that are equal."""
    limit, durations = largest_safe(len(problem.stops)), []
    for lengths, times in zip(matrices.distances, matrices.durations):
        equal = True
        for start in range(0, len(lengths), 64):
            blocks = lengths[start : start + 64], times[start : start + 64]
            equal = equal and np.array_equal(*blocks)
            for name, block in zip(("Distances", "Durations"), blocks[: 2 - equal]):
                check_magnitude(name, max(int(block.max()), -int(block.min())), limit)
        durations.append(lengths if equal else times)
    return Matrices(matrices.distances, tuple(durations))
