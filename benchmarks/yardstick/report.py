"""Paired differences, and their uncertainty."""

import math
from collections import Counter, defaultdict
from statistics import fmean, stdev
from typing import NamedTuple

from benchmarks.common import show

# Ten times the effort about halves a gap, so a gap goes with this power of the time.
TIME_POWER = 0.3
_LEAST_GAP = 0.5  # percent; differences on easier cases are taken relative to this


class Pair(NamedTuple):
    """Two runs on one case and seed. A gap is None for an infeasible plan."""

    base_gap: float | None
    gap: float | None
    base_seconds: float
    seconds: float
    usual_gap: float  # of the case, so that a hard one does not drown the others


def pairs_of(case, base, runs):
    def gap(run):
        return case.gap(run.cost) if run.feasible else None

    gaps = [gap(run) for run in (*base, *runs) if run.feasible]
    usual = max(fmean(map(abs, gaps or [0])), _LEAST_GAP)
    return [
        Pair(gap(a), gap(b), a.seconds, b.seconds, usual) for a, b in zip(base, runs)
    ]


def _mean_and_error(values):
    """The error is two standard errors."""
    if len(values) < 2:
        return fmean(values or [math.nan]), math.nan
    return fmean(values), 2 * stdev(values) / math.sqrt(len(values))


HEADER = [
    "Pairs",
    "Base gap",
    "Gap",
    "Difference",
    "Base worst",
    "Worst",
    "Relative %",
    "Seconds",
    "Time ratio",
    "At equal time %",
    "Infeasible",
]


def summarise(pairs):
    """Cells under ``HEADER``. The figure at equal time is an estimate."""
    both = [one for one in pairs if None not in one]
    relative, error = _mean_and_error(
        [100 * (one.gap - one.base_gap) / one.usual_gap for one in both]
    )
    slower = fmean(math.log(one.seconds / one.base_seconds) for one in pairs)
    infeasible = [sum(one[side] is None for one in pairs) for side in range(2)]
    return [
        len(pairs),
        *(
            f"{_mean_and_error([one[side] for one in both])[0]:.2f}"
            for side in range(2)
        ),
        "{:+.2f} ± {:.2f}".format(
            *_mean_and_error([one.gap - one.base_gap for one in both])
        ),
        *(
            f"{max((one[side] for one in both), default=math.nan):.1f}"
            for side in range(2)
        ),
        f"{relative:+.0f} ± {error:.0f}",
        f"{fmean(one.seconds for one in pairs):.2f}",
        f"{math.exp(slower):.2f}",
        f"{relative + 100 * TIME_POWER * slower:+.0f}",
        "{} / {}".format(*infeasible) * any(infeasible),
    ]


def show_pairs(title, first_column, groups):
    rows = [[name, *summarise(pairs)] for name, pairs in groups.items()]
    show(title, [first_column, *HEADER], rows)


def show_moves(title, runs):
    totals = defaultdict(Counter)
    for run in runs:
        for move, tally in run.moves.items():
            totals[move].update(tally)
    ticks, gain = (
        sum(one[name] for one in totals.values()) or 1 for name in ("ticks", "gain")
    )
    rows = [
        [
            move,
            round(one["tries"] / len(runs)),
            100 * one["edits"] / one["tries"],
            100 * one["kept"] / one["tries"],
            100 * one["ticks"] / ticks,
            100 * one["gain"] / gain,
            (one["gain"] - one["loss"]) / len(runs),
        ]
        for move, one in totals.items()
        if one["tries"]
    ]
    header = [
        "Move",
        "Tries a run",
        "Edit %",
        "Kept %",
        "Share of time %",
        "Share of gains %",
        "Net gain, scales",
    ]
    show(title, header, rows)
