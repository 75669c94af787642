"""Settings of mending, placing and route elimination."""

from pyvrp_cwg.refine.tuning import Amount, Count, Positive, Share, Tuned


class Mending(Tuned):
    weight: Positive = 10.0  # on violations, at first
    rise: Amount = 0.5  # of that, while a route breaks a limit
    heat: Amount = 0.3
    patience: Amount = 2000.0  # work without progress, before it gives up
    patience_per_stop: Amount = 25.0


class Placing(Tuned):
    heat: Amount = 2.0  # high, as only the stops left out matter
    absence_prize: Positive = 20.0  # scales that a stop gains each time it is left out


class Guided(Tuned):
    """Guided ejection search."""

    most_jobs: Count = 3  # ejected at once
    most_steps: Count = 100_000  # of the search for more than one
    neighbours: Count = 16  # that a stirring move may reach
    heat: Amount = 2.0  # of those moves, in mean legs
    patience: Positive = 20.0  # times that of mending, as it gains little by a restart


class Attempts(Tuned):
    """Attempts to do without a route."""

    patience: Share = 0.5  # of the run, for which they go on without any success
    # Work without progress, after which the first one fails. Among shipments a change
    # of method helps sooner.
    first: Positive = 5000.0
    first_with_shipments: Positive = 1000.0
    most_first: Positive = 0.2  # of the planned work, so that each method has a turn
    settling: Amount = 0.3  # annealing after a failure, against the work that failed


MENDING, PLACING = Mending("mending"), Placing("placing")
GUIDED, ATTEMPTS = Guided("guided"), Attempts("attempts")
