"""Settings of neighbour lists, scales and subproblems."""

from typing import Annotated

from pyvrp_cwg.refine.tuning import Amount, Count, Positive, Tuned


class Neighbours(Tuned):
    count: Annotated[int, 2, 1000] = 32
    choosy_count: Count = 64  # where most of the nearest cannot take a given stop
    other_end: Amount = (
        0.2  # the weight of the distance between two shipments' other ends
    )
    wait_weight: Amount = 0.04  # against lateness


class ScaleSettings(Tuned):
    unit: Positive = 1.7  # median changes in a scale, which makes it about an edge
    spread: Positive = 5.0  # the most by which a stop's scale differs from the usual
    # Of the cost of time, what a detour is taken to cost at least. Waiting can make up
    # for the rest.
    time_in_detour: Positive = 0.5


NEIGHBOURS, SCALES = Neighbours("neighbours"), ScaleSettings("scales")
