"""Settings of the stages before and after annealing."""

from pyvrp_cwg.refine.tuning import Amount, Count, Positive, Share, Tuned, Whole


class Elimination(Tuned):
    dear_share: Amount = 0.2  # of the other costs, from which fixed costs matter
    dominant_share: Positive = 0.3  # of those, from which one vehicle outweighs them
    work: Amount = 1.5  # times the annealing's, where it does
    least_work: Amount = 28_000.0  # at effort 1, as a small fleet is no easier to cut
    beside_rivals: Positive = 0.3  # in their place, times the effort, with rival fleets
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


class Rivals(Tuned):
    most_stops: Count = 500
    stake: Amount = 1.0  # of one vehicle, from which there are any
    count: Whole = 6  # at effort 1. Beyond, it grows with the effort's root.
    share: Share = 0.3  # of the work at effort 1
    added: Positive = 2.3  # times that share, which they get


class Packing(Tuned):
    routes: Positive = 2.0  # times the dearest, from which a prize is vast
    first: Share = 0.25  # of the work, for the annealing before it
    few: Whole = 3  # jobs that may be left out after that
    share: Share = 0.04  # and this share of all the jobs
    patience: Positive = 1.0  # of that for a required stop, at effort 1
    stops: Count = 150  # beyond which that share falls, so that failing stays quick
    time: Share = 0.5  # of a time limit, at most


RIVALS, PACKING = Rivals("rivals"), Packing("packing")


class Bands(Tuned):
    """Pulling the last routes of a large problem into a band."""

    work: Positive = 1.0  # for each stop in focus, before the focus is chosen anew
    others: Amount = 0.5  # random stops in focus, for each on a route outside
    heat: Amount = 0.5
    weight: Positive = 20.0  # on the excess, at first
    most_weight: Positive = 30.0  # for each route, as one moves the mean so little
    shortening: Amount = 0.25  # of an annealing's work, once the band is kept
    cold: Amount = 0.1
    aim: Share = 0.94  # of the band's width
    rise: Positive = 1.5  # its factor for each new focus
    progress: Share = 0.9  # the excess must fall to this share, to renew the patience
    patience: Positive = 0.6  # of an annealing's work


BANDS = Bands("bands")
