"""Settings of mending, placing and route elimination."""

from pyvrp_cwg.refine.tuning import Amount, Positive, Share, Tuned


class Mending(Tuned):
    weight: Positive = 10.0  # on violations, at first
    rise: Amount = 0.5  # of that, while a route breaks a limit
    heat: Amount = 0.3
    patience: Amount = 2000.0  # work without progress, before it gives up
    patience_per_stop: Amount = 25.0
    least_gain: Amount = 4.0  # scales, for a change to a user's own plan


class Placing(Tuned):
    heat: Amount = 2.0  # high, as only the stops left out matter
    absence_prize: Positive = 20.0  # scales that a stop gains each time it is left out


class Elimination(Tuned):
    dear_share: Amount = 0.2  # of the other costs, from which fixed costs matter
    work: Amount = 3.0  # times the annealing's, where a vehicle outweighs all driving
    until: Share = 0.4  # of the schedule; later, there is no time to adapt


MENDING, PLACING = Mending("mending"), Placing("placing")
ELIMINATION = Elimination("elimination")
