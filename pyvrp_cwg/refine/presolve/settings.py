"""Settings of presolve."""

from pyvrp_cwg.refine.tuning import Count, Positive, Share, Tuned


class Presolve(Tuned):
    # A number dwarfs another from this ratio: a limit what routes need, an edge all
    # shorter ones, or a prize a whole route. Routes seldom change by so much.
    margin: Positive = 2.0
    landmarks: Count = 32  # stops that stand for all, in a first look at a matrix
    merged_load: Share = 0.3  # of a vehicle; more orders at an address may be parted
    apart: Share = 0.25  # of the work is done with the orders at an address apart
    unguessed: Share = 0.05  # of the work is added, to be done without any guess
    telling_gain: Share = 0.02  # of the cost, from which that work goes on


PRESOLVE = Presolve("presolve")
