"""The source of distances and times: an engine, or a function of the user's."""

from collections.abc import Callable
from threading import Event
from typing import Any

import numpy as np

from pyvrp_cwg.problem.metric import FORBIDDEN
from pyvrp_cwg.roads.engine import Engine, Points

MOST_PLACES = 100  # origins in one call of a function, and targets


class Service:
    def __init__(
        self, source: Engine | Callable[..., Any], degrees: np.ndarray | None
    ) -> None:
        """``degrees`` are each location's longitude and latitude, if it has any."""
        self._source, self._degrees = source, degrees
        # A function is called only in the caller's thread, which 0 stands for.
        self.max_points, self.concurrency = MOST_PLACES, 0
        if isinstance(source, Engine):
            if degrees is None:
                raise ValueError(
                    f"{source.name} needs geographic=True, with each location's "
                    "longitude as x and its latitude as y."
                )
            self.max_points, self.concurrency = source.max_points, source.concurrency
        elif isinstance(source, type) or not callable(source):
            raise TypeError(
                "roads must be a function of origins and targets, or an engine such as "
                f"cwg.roads.OSRM(url), not {source!r:.60}."
            )

    def ask(self, origins: np.ndarray, targets: np.ndarray, stop: Event) -> np.ndarray:
        """Makes one request. Returns the distances and the times, as two tables."""
        if isinstance(self._source, Engine):
            assert self._degrees is not None
            ends = [Points(one, self._degrees[one]) for one in (origins, targets)]
            answer = self._source.table(ends[0], ends[1], stop)
        else:
            answer = self._source(origins.copy(), targets.copy())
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
