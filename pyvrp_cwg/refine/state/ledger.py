"""The search's record of each route's workload."""

from typing import NamedTuple

import numpy as np

from pyvrp_cwg.constraints.constraint import Term
from pyvrp_cwg.constraints.workloads import Workloads
from pyvrp_cwg.refine.state.step import record_of

UNUSED = -1.0  # the amount of an empty route
# Of all routes: their number, their mean and largest, and their excess over the band.
FIGURES = record_of(f8="count mean largest excess")
# `unit` is the mean amount of a stop, and `weight` the price of a unit of excess. The
# smoothed largest is `norm` above `base`. A gauge `is_length` if detours add to it.
DIAL = record_of(i8="column other_column is_length", f8="unit weight base norm width")
# `heat` is a factor on the temperature, of which Python asks for the `tempering` share.
# `pull` and `noise` are drawn for each iteration. No route is in use from `end` on.
# A weight rises at the `pace`, in as many moves as there are stops.
BOOK = record_of(
    i8="is_open end", f8="typical time_rate most_weight pace heat tempering pull noise"
)


class Ledger(NamedTuple):
    gauges: np.ndarray  # GAUGE
    offsets: np.ndarray  # by vehicle type and gauge
    dials: np.ndarray  # DIAL, by gauge
    figures: np.ndarray  # FIGURES, by gauge: as committed, and as edited
    amounts: np.ndarray  # by gauge and route: as committed, and as edited
    priced: np.ndarray  # by gauge: the amount of the route that was last priced
    book: np.ndarray  # one BOOK
    tuned: np.ndarray  # one record of the settings


def new_ledger(
    workloads: Workloads, terms: list[Term], num_routes: int, tuned: np.ndarray
) -> Ledger:
    size, names = len(workloads.gauges), [term.amount for term in terms]
    dials, book = np.zeros(size, DIAL), np.zeros(1, BOOK)
    for dial, kind in zip(dials, workloads.kinds):
        columns = [place for place, name in enumerate(names) if name == kind.amount]
        dial["column"], dial["other_column"] = [*columns, -1][:2]
        dial["is_length"] = kind.amount in ("duration", "distance")
    book["heat"] = book["tempering"] = 1
    return Ledger(
        workloads.gauges,
        workloads.offsets,
        dials,
        np.zeros((2, size), FIGURES),
        np.full((2, size, num_routes), UNUSED),
        np.zeros(size),
        book,
        tuned,
    )
