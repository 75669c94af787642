"""Settings of mending, placing and route elimination."""

from pyvrp_cwg.refine.tuning import Amount, Count, Positive, Share, Tuned


class Mending(Tuned):
    weight: Positive = 10.0  # on violations, at first
    rise: Amount = 0.5  # faster than in annealing, as cost matters little yet
    heat: Amount = 0.3
    removed: Count = 10  # stops; no ejection chain makes room
    patience: Amount = 2000.0  # work without progress, before it gives up
    patience_per_stop: Amount = 50.0
    most_patience: Amount = 50_000.0
    # A user's own plan is first mended by small moves, which must gain so many scales.
    least_gain: Amount = 4.0
    gentle_removed: Count = 3


class Placing(Tuned):
    heat: Amount = 2.0  # high, as only the stops left out matter
    absence_prize: Positive = 20.0  # scales that a stop gains each time it is left out


class Elimination(Tuned):
    dear_share: Amount = 0.2  # of the other costs, from which fixed costs matter
    work: Amount = 3.0  # times the annealing's, where a vehicle outweighs all driving
    until: Share = 0.4  # of the schedule; later, there is no time to adapt
    first_patience: Positive = 1000.0  # work, in the search for the fewest vehicles
    growth: Positive = 1.5  # of that, after each failure


MENDING, PLACING = Mending("mending"), Placing("placing")
ELIMINATION = Elimination("elimination")
