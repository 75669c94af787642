"""Settings of the stages before and after annealing."""

from pyvrp_cwg.refine.tuning import Amount, Count, Positive, Share, Tuned


class Elimination(Tuned):
    dear_share: Amount = 0.2  # of the other costs, from which fixed costs matter
    dominant_share: Positive = 0.3  # of those, from which one vehicle outweighs them
    work: Amount = 1.5  # times the annealing's, where it does
    least_work: Amount = 28_000.0  # at effort 1, as a small fleet is no easier to cut
    time: Share = 0.75  # of a budget
    part_stops: Count = 1500  # large, as a vehicle goes only where its part has room


class Levels(Tuned):
    route_size: Amount = 32.0  # from which there are coarse levels
    coarsest_size: Positive = 10.0  # stops a route, which suits the moves
    longest_cluster: Positive = 1.6  # times the mean
    share: Share = 0.5  # of the work, on the coarse levels together
    heat: Positive = 1.5  # they start so much hotter, and the finest so much cooler


class Tours(Tuned):
    route_size: Count = 40  # from which a route is polished as a tour
    share: Share = 0.1  # of the work that the coarse levels leave
    kicks: Positive = 15.0  # for each stop, at effort 1
    least_stops: Count = 400  # a lone tour gets the kicks of so many, which are quick
    heat: Amount = 0.3  # at first, in median edges and at effort 1


LEVELS, TOURS = Levels("levels"), Tours("tours")


ELIMINATION = Elimination("elimination")
