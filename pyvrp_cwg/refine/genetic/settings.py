"""Settings of the population."""

from pyvrp_cwg.refine.tuning import Amount, Count, Positive, Share, Tuned, Whole


class Population(Tuned):
    # The effort from which one run freezes with time to spare. It is higher for many
    # stops on long routes, as two plans then have few routes in common.
    effort: Amount = 25.0
    stops_per_effort: Positive = 150.0  # stops times stops a route
    rugged_delay: Positive = 1.7
    most_stops: Whole = 2500  # as making a child takes time for each pair of routes
    most_founders: Count = 48
    founding: Share = 0.55  # of the work, on one thread
    threaded_founding: Share = 0.8  # on many, which founders use better than breeding
    group_founding: Share = 0.93  # with groups, breeding adds little
    variety: Share = 1.0  # 0 gives every founder the same schedule
    spacing: Amount = 0.3  # of the founders' mean difference, kept at first
    spacing_until: Positive = 0.9  # of the work
    tries: Count = 6  # of a member, before it sees the others' progress


class Children(Tuned):
    taken_share: Share = 0.6  # of the routes, at most, come from the donor
    most_taken: Count = 24
    mutations: Share = 0.1  # of the tries, where whole routes are worth a trial
    mutation_heat: Positive = 0.2
    # The seam is annealed gently, as more would undo the good routes around it.
    heat: Positive = 0.06
    cold: Positive = 0.01
    weight: Positive = 100.0
    rise: Amount = 0.5
    neighbours: Whole = 4  # of each stop on a seam, that are in focus too
    work: Positive = 4.0  # for each stop in focus, in each extension
    extensions: Count = 6
    cost: Amount = 60.0  # the work of making and loading one
    stops_per_cost: Count = 10  # that add 1 to it


POPULATION, CHILDREN = Population("population"), Children("children")
