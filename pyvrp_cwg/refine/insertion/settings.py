"""Settings of insertion. Compiled code reads them."""

from pyvrp_cwg.refine.tuning import Amount, Count, Positive, Share, Tuned, Whole


class Insertion(Tuned):
    neighbours: Count = 32  # the most beside which a stop is tried
    # An edge of more scales than this is found only from close by. It differs with
    # windows or on a plain problem, where optional stops make routes sparse, and with
    # groups, where each member has to be tried.
    long_leg: Amount = 5.0
    plain_long_leg: Amount = 3.0
    sparse_long_leg: Amount = 8.0
    group_long_leg: Amount = 1.8
    recent_routes: Whole = 3  # just edited, at whose ends a stop is tried too
    random_routes: Whole = 1  # and others, so that any route can be reached
    least_detour: Amount = 0.03  # scales that each waiting stop is expected to add
    blink_odds: Count = 100  # one best position in so many is passed over, for variety
    exhaustive_until: Whole = 12  # stops; trying every position is then quick enough


class Ejection(Tuned):
    steps: Whole = 3  # in a chain
    # A move counts its overload at this weight, as a chain may mend it. Short routes
    # have fewer stops to pass on.
    overload_weight: Amount = 0.1
    short_overload_weight: Amount = 0.2
    removals: Share = 0.3  # of the string removals may overload too
    slack: Amount = 2.0  # typical demands, by which an insertion may overload
    weight: Positive = 5.0  # on what a step leaves, or shifts to another route
    passed_on: Share = 0.5  # of a stop's load, by which it may overload its new route
    long_leg: Amount = 2.0  # as for insertion, but lower: a chain tries many stops


INSERTION, EJECTION = Insertion("insertion"), Ejection("ejection")
