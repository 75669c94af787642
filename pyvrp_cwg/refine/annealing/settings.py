"""Settings of the annealing loop."""

from pyvrp_cwg.refine.tuning import Amount, Positive, Share, Tuned


class RouteSizes(Tuned):
    """In stops a route."""

    short: Amount = 12.0  # below this, it matters most how routes are packed
    long: Amount = 17.0


class Weights(Tuned):
    """On a unit of priced violation. Each route has its own."""

    soft: Positive = 8.0  # a little overload helps long routes to trade stops
    soft_from: Amount = 3.0  # effort; with less, there is no time to mend it
    least: Positive = 4.0
    rise: Amount = 0.2  # while a route breaks a limit
    fall: Share = 0.01  # and while it does not
    settling: Share = 0.15  # of a stretch, at its end, where they only rise
    settling_rise: Amount = 0.8


class FillReward(Tuned):
    factor: Amount = 2.5  # at first
    knee: Positive = 0.4  # typical demands to spare, at which half of it is left


class RemovalCost(Tuned):
    """How long a string removal takes, so that an effort means a like time."""

    base: Positive = 1.95
    doubling_size: Positive = 100.0  # stops a route that add 1 to the base
    plain: Positive = 1.04
    short_plain: Positive = 1.35  # on top of that
    by_totals: Positive = 1.3
    windows: Positive = 1.42
    optional_windows: Positive = 1.62
    mixed_fleet: Positive = 1.45
    reloads: Positive = 1.8
    group_power: Share = 0.4  # on the members of a mean group


ROUTE_SIZES, WEIGHTS = RouteSizes("route_sizes"), Weights("weights")
FILL_REWARD, REMOVAL_COST = FillReward("fill_reward"), RemovalCost("removal_cost")
