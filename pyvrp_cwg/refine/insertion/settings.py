"""Settings of insertion. Compiled code reads them."""

from pyvrp_cwg.refine.tuning import Amount, Count, Positive, Share, Tuned, Whole


class Insertion(Tuned):
    neighbours: Count = 48  # the most beside which a stop is tried
    long_leg: Amount = 3.0  # scales; a longer edge is found only from close by
    sparse_long_leg: Amount = 8.0  # where routes pass many optional stops by
    repairs: Whole = 2  # sets of tied stops that are put back, if a move splits them
    recent_routes: Whole = 3  # just edited, at whose ends a stop is tried too
    # The routes that a shipment is tried in: usually, with windows, and at any price.
    routes: Count = 4
    most_routes: Count = 12
    violating_routes: Count = 5
    exhaustive_until: Whole = 12  # stops; trying every position is then quick enough


class Ejection(Tuned):
    steps: Whole = 3  # in a chain
    overload_weight: Amount = 0.12  # at which a move counts what a chain may mend
    pairs: Whole = 160  # of stops, that are looked at for a swap
    weight: Positive = 8.0  # on what a step leaves, or shifts to another route
    passed_on: Share = 0.5  # of a stop's load, by which it may overload its new route
    long_leg: Amount = 2.0  # as for insertion, but lower: a chain tries many stops


INSERTION, EJECTION = Insertion("insertion"), Ejection("ejection")
