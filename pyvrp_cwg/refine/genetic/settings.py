"""Settings of the population."""

from pyvrp_cwg.refine.tuning import Amount, Count, Positive, Share, Tuned, Whole


class Population(Tuned):
    # One run freezes with time to spare from an effort of 1 for so many stops. Long
    # routes put that off, as two plans then have few routes in common.
    stops_per_effort: Positive = 12.0
    long_route: Positive = 12.0  # stops
    most_stops: Whole = 2500  # as making a child takes time for each stop
    founding: Share = 0.46  # of the work, on one thread
    most_founding: Share = 0.9  # with groups or many threads, where breeding is weak
    few_routes: Amount = 4.0  # up to which it is weak too, having little to exchange
    # Founders number the root of the effort at this size. A smaller problem freezes
    # sooner, and has more.
    usual_stops: Count = 900
    least_stops: Count = 40  # from which that holds
    spacing: Amount = 0.2  # of the founders' mean difference, kept at first


class Children(Tuned):
    most_taken: Count = 24  # routes of the donor
    # The seam is annealed gently, as more would undo the good routes around it.
    heat: Positive = 0.06
    cold: Positive = 0.01
    weight: Positive = 100.0
    neighbours: Whole = 4  # of each stop on a seam, that are in focus too
    work: Positive = 2.5  # for each stop in focus, in each extension
    cost: Whole = 20  # the work of making and loading one, and 1 for each 100 stops


POPULATION, CHILDREN = Population("population"), Children("children")
