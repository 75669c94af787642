"""Settings of the stages before and after annealing."""

from pyvrp_cwg.refine.tuning import Amount, Count, Positive, Share, Tuned


class Heavy(Tuned):
    load: Positive = 1.2  # mean loads, from which a stop is heavy
    ratio: Amount = 4.0  # of a heavy stop's load to a light one's, at least
    route_size: Amount = 10.0  # light stops decide the shape of longer routes
    fewest: Count = 6
    share: Share = 0.1  # of the work


class Levels(Tuned):
    route_size: Amount = 32.0  # from which there are coarse levels
    coarsest_size: Positive = 10.0  # stops a route, which suits the moves
    step: Positive = 1.9  # larger ones lose much of what the coarser level found
    finest: Positive = 2.6  # a level of shorter runs is the last
    longest_run: Positive = 1.6  # times the mean
    share: Share = 0.5  # of the work, on the coarse levels together
    # Factors on the first temperature: the shape is decided on the coarse levels.
    coarse_heat: Positive = 1.7
    fine_heat: Positive = 0.4


class Tours(Tuned):
    route_size: Count = 40  # from which a route is polished as a tour
    share: Share = 0.05  # of the work
    kicks: Positive = 15.0  # for each stop, at effort 1
    heat: Amount = 0.3  # at first, in median edges and at effort 1
    most_effort: Positive = 10.0  # up to which the heat rises
    frozen: Share = 0.1  # of the kicks, at the end, have no heat
    neighbours: Count = 16


HEAVY, LEVELS, TOURS = Heavy("heavy"), Levels("levels"), Tours("tours")
