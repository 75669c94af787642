"""Paired differences, and their uncertainty."""

import math
from collections import Counter, defaultdict
from statistics import fmean, stdev
from typing import NamedTuple

from benchmarks.common import show

# Ten times the effort about halves a gap, so a gap goes with this power of the time.
TIME_POWER = 0.3


class Pair(NamedTuple):
    """Two runs on one case and seed. A gap is None for an infeasible plan."""

    base_gap: float | None
    gap: float | None
    base_seconds: float
    seconds: float


def pairs_of(case, base, runs):
    def gap(run):
        return case.gap(run.cost) if run.feasible else None

    return [Pair(gap(a), gap(b), a.seconds, b.seconds) for a, b in zip(base, runs)]


class Summary(NamedTuple):
    count: int
    base_gap: float
    gap: float
    error: float  # two standard errors of the difference
    seconds: float
    time_ratio: float
    infeasible: tuple[int, int]

    @property
    def at_equal_time(self):
        """The difference, had the contender taken the baseline's time. An estimate."""
        return (
            self.gap + abs(self.gap) * (self.time_ratio**TIME_POWER - 1) - self.base_gap
        )

    def cells(self):
        return [
            self.count,
            f"{self.base_gap:.2f}",
            f"{self.gap:.2f}",
            f"{self.gap - self.base_gap:+.2f} ± {self.error:.2f}",
            f"{self.seconds:.2f}",
            f"{self.time_ratio:.2f}",
            f"{self.at_equal_time:+.2f}",
            "{} / {}".format(*self.infeasible) * any(self.infeasible),
        ]


HEADER = [
    "Pairs",
    "Base gap %",
    "Gap %",
    "Difference",
    "Seconds",
    "Time ratio",
    "At equal time",
    "Infeasible",
]


def summarise(pairs):
    both = [one for one in pairs if None not in one]
    differences = [one.gap - one.base_gap for one in both]
    return Summary(
        len(pairs),
        fmean([one.base_gap for one in both] or [math.nan]),
        fmean([one.gap for one in both] or [math.nan]),
        2 * stdev(differences) / math.sqrt(len(both)) if len(both) > 1 else math.nan,
        fmean(one.seconds for one in pairs),
        math.exp(fmean(math.log(one.seconds / one.base_seconds) for one in pairs)),
        (
            sum(one.base_gap is None for one in pairs),
            sum(one.gap is None for one in pairs),
        ),
    )


def show_pairs(title, first_column, groups):
    rows = [[name, *summarise(pairs).cells()] for name, pairs in groups.items()]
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
