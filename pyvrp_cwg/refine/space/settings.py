"""Settings of neighbour lists, scales and subproblems."""

from typing import Annotated

from pyvrp_cwg.refine.tuning import Amount, Count, Positive, Tuned, Whole


class Neighbours(Tuned):
    count: Annotated[int, 2, 1000] = 32
    choosy_count: Count = 64  # where most of the nearest cannot take a given stop
    wait_weight: Amount = 0.2  # against lateness; PyVRP's own proportion


class ScaleSettings(Tuned):
    near_rank: Whole = 8  # of the neighbour whose edge shows how dense an area is
    least_local: Positive = 0.05  # typical edges, or stops at one address would freeze
    # Of the cost of time, what a detour is taken to cost at least. Waiting can make up
    # for the rest.
    time_in_detour: Positive = 0.5
    least: Positive = 0.01  # of the usual scale or rate, where driving is free


NEIGHBOURS, SCALES = Neighbours("neighbours"), ScaleSettings("scales")
