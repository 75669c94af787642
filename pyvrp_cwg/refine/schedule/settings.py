"""Settings of work, temperature and decomposition."""

from typing import Annotated

from pyvrp_cwg.refine.tuning import Amount, Count, Positive, Share, Tuned


class Work(Tuned):
    """The work at effort 1. It is less where a removal takes longer, so that the time
    is alike.
    """

    per_stop: Positive = 16.5
    quick_factor: Positive = 1.25  # where totals decide
    reloads_factor: Positive = 0.55
    balance_factor: Positive = 1.75  # and its square on the least work
    halving_size: Positive = 200.0  # stops a route, at which a removal takes double
    shipments_halving_size: Positive = 80.0  # as insertion passes along whole routes
    least: Amount = 2200.0  # in all, so that a small problem is searched well
    most_per_stop: Positive = 150.0
    most_per_pair: Positive = 3.0  # of stops, where there is one kind of route
    strings: Amount = 3.0  # that a removal takes out, about
    most_for_forbidden: Positive = 1.8  # the factor that makes up for wasted removals
    # On the least work, where the fleet is overbooked: one more stop then outweighs
    # all driving, and no slope leads to it.
    overbooked_factor: Positive = 4.0
    # Of the work with shipments, up to so many stops. Beyond, that share soon fades.
    unpruned: Annotated[float, 0, 0.9] = 0.3
    unpruned_stops: Count = 32
    seconds_per_stop: Positive = 3e-4  # on one core; it only shapes the schedule
    opening: Share = 0.02  # of a long budget, as a long run shows nothing until late
    second_opening: Share = 0.22  # where someone looks on, and may stop it


class Temperature(Tuned):
    hot: Positive = 0.45
    rugged_hot: Positive = 1.2  # windows, groups and ties leave deep local optima
    cold: Positive = 0.02
    windows_cold: Positive = 0.05
    widening: Share = 0.15  # the power of the effort that raises hot and lowers cold


class Parts(Tuned):
    # The least in a part. Setting one up takes about a tenth of effort 1.
    stops: Count = 340
    brief_stops: Count = 800  # below effort 2, unless the problem is plain
    threaded_stops: Count = 150  # where a budget's threads would otherwise idle
    routes: Count = 16  # as long ones have many others beside them
    threaded_routes: Count = 10
    # Beyond so many stops, most routes lie near a border between parts. So there are
    # more rounds of larger parts, by up to this factor.
    crowded_stops: Count = 2000
    most_widening: Positive = 1.5
    rounds: Positive = 3.0  # at effort 1, after each of which the problem is split anew


WORK, TEMPERATURE = Work("work"), Temperature("temperature")
PARTS = Parts("parts")
