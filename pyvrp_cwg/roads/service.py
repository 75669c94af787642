"""Distances and times from a user's function, asked for in small tables and kept."""

from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np

from pyvrp_cwg.problem.metric import FORBIDDEN

MOST_PLACES = 100  # origins in one request, and targets: OSRM's default limit
_MOST_KEPT = 1 << 25  # entries, of about 10 bytes each
_LEGS_AT_ONCE = 16  # whose origins and targets share a request
_UNKNOWN = -1


class Roads:
    def __init__(
        self, service: Callable[[np.ndarray, np.ndarray], Any], num_locations: int
    ) -> None:
        if not callable(service):
            raise TypeError(
                f"roads must be a function of origins and targets, not {service!r:.60}."
            )
        self._service, self._num_locations, self._num_kept = service, num_locations, 0
        # By origin: some targets, and the distance and time to each.
        self._kept: dict[int, tuple[np.ndarray, np.ndarray]] = {}

    def between(self, origins: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """The distances and the times, as two tables. Neither list has repeats."""
        tables = self._at_hand(origins, targets)
        lacking, alike = tables[0] == _UNKNOWN, dict[bytes, list[int]]()
        for row in np.flatnonzero(lacking.any(axis=1)).tolist():
            alike.setdefault(lacking[row].tobytes(), []).append(row)
        for group in alike.values():
            rows, columns = np.array(group), np.flatnonzero(lacking[group[0]])
            for some, others in product(_requests(rows), _requests(columns)):
                answer = self._ask(origins[some], targets[others])
                tables[:, some[:, None], others] = answer
            self._keep(
                origins[rows], targets[columns], tables[:, rows[:, None], columns]
            )
        return tables

    def along(self, origins: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """The distance and the time of each leg. Legs in a row share a request."""
        found = np.full((2, len(origins)), _UNKNOWN, np.int64)
        for leg, (origin, target) in enumerate(zip(origins.tolist(), targets.tolist())):
            known, values = self._kept.get(origin, (origins[:0], found))
            if len(place := np.flatnonzero(known == target)):
                found[:, leg] = values[:, place[0]]
        lacking = np.flatnonzero(found[0] == _UNKNOWN)
        for start in range(0, len(lacking), _LEGS_AT_ONCE):
            legs = lacking[start : start + _LEGS_AT_ONCE]
            rows, columns = origins[legs], targets[legs]
            some, others = np.unique(rows), np.unique(columns)
            tables = self.between(some, others)
            found[:, legs] = tables[
                :, some.searchsorted(rows), others.searchsorted(columns)
            ]
        return found

    def _at_hand(self, origins: np.ndarray, targets: np.ndarray) -> np.ndarray:
        tables = np.full((2, len(origins), len(targets)), _UNKNOWN, np.int64)
        places = np.full(self._num_locations, -1)
        places[targets] = np.arange(len(targets))
        for row, site in enumerate(origins.tolist()):
            if site in self._kept:
                known, values = self._kept[site]
                wanted = np.flatnonzero((columns := places[known]) >= 0)
                tables[:, row, columns[wanted]] = values[:, wanted]
        return tables

    def _keep(
        self, origins: np.ndarray, targets: np.ndarray, found: np.ndarray
    ) -> None:
        """Keeps answers until the store is full. Rounds go in circles, so the oldest is
        needed next.
        """
        if self._num_kept + found[0].size > _MOST_KEPT:
            return
        self._num_kept += found[0].size
        targets = targets.astype(np.uint32)
        found = found.astype(np.min_scalar_type(found.max()))
        for row, site in enumerate(origins.tolist()):
            known, values = self._kept.get(site, (targets[:0], found[:, row, :0]))
            self._kept[site] = (
                np.append(known, targets),
                np.hstack([values, found[:, row]]),
            )

    def _ask(self, origins: np.ndarray, targets: np.ndarray) -> np.ndarray:
        answer = self._service(origins.copy(), targets.copy())
        if not isinstance(answer, tuple | list | np.ndarray) or len(answer) != 2:
            raise ValueError(
                "roads must return two tables, distances and durations, not "
                f"{answer!r:.60}."
            )
        named = zip(("distances", "durations"), answer)
        tables = np.array([_checked(*one, origins, targets) for one in named])
        tables[:, tables.max(axis=0) == FORBIDDEN] = FORBIDDEN
        tables[:, origins[:, None] == targets] = 0
        return tables


def _requests(places: np.ndarray) -> list[np.ndarray]:
    return np.array_split(places, -(-len(places) // MOST_PLACES))


def _checked(
    name: str, table: Any, origins: np.ndarray, targets: np.ndarray
) -> np.ndarray:
    """Converts an answer to integers. None, NaN and infinity stand for no route."""
    try:
        values = np.ma.filled(np.asanyarray(table, float), np.nan)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(
            f"The {name} from roads must be numbers, in rows of equal length."
        ) from None
    if values.shape != (wanted := (len(origins), len(targets))):
        raise ValueError(
            f"The {name} from roads must have shape {wanted}, a row for each origin "
            f"and a column for each target, not {values.shape}."
        )
    values = np.fmin(values, FORBIDDEN)
    for faulty, rule in (
        (values < 0, "must not be negative. Give None where there is no route."),
        (
            values != np.rint(values),
            "must be whole, so round them in a fine enough unit.",
        ),
    ):
        if faulty.any():
            row, column = np.argwhere(faulty)[0]
            raise ValueError(
                f"roads gave {values[row, column]:.10g} from location {origins[row]} "
                f"to {targets[column]}, but its {name} {rule}"
            )
    return values.astype(np.int64)
