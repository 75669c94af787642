"""Settings of a job. Compiled code reads them."""

from typing import Annotated

from pyvrp_cwg.refine.tuning import Amount, Count, Positive, Share, Tuned


class SubsidySettings(Tuned):
    # Over a whole schedule, a stop that is left out gains a bonus of so many scales.
    # Meanwhile that fades at this rate.
    per_stop: Amount = 300.0
    fading: Amount = 6.0
    most_of_prize: Share = 0.5
    per_route: Amount = 0.1  # temperatures, for each stop that a route has on average
    full_effort: Positive = 6.0  # beyond the default, from which routes get all of it
    until: Share = 0.85  # of the schedule
    spread: Positive = 3.0  # some founders get so many times more, and some far less


class PenaltySettings(Tuned):
    fullness: Amount = 0.95  # of the fleet, from which routes with windows may overload
    violating: Share = 0.22  # of the routes, at first
    until: Annotated[float, 0, 0.99] = 0.7  # of the schedule
    for_mending: Annotated[float, 0, 0.9] = 0.15  # of that stretch, at most
    cold: Positive = 0.15
    first_weight: Positive = 12.0
    gain: Amount = 40.0  # the rate at which the weight adapts, over a whole schedule
    rise: Amount = 0.05  # of one route's weight, as in mending
    fading: Amount = 35.0  # the rate at which that is forgotten
    reach: Positive = 8.0  # times the usual overload that is worth trying
    overload_weight: Amount = 0.5  # as for ejection chains


class Trials(Tuned):
    share: Annotated[float, 0, 0.9] = 0.1  # of the work
    # And up to so much, as the choice of one vehicle comes to this share of the cost.
    most_share: Annotated[float, 0, 0.9] = 0.4
    full_stake: Positive = 0.07
    at_home: Amount = 0.3  # of a route's cost is at stake, where stops are optional
    work: Amount = 0.35  # after the forced move, for each stop that it touched
    heat: Amount = 0.3  # at most, or chance would decide
    extensions: Count = 8  # of that work, while it may yet win


class Heavy(Tuned):
    load: Positive = 1.2  # mean loads, from which a stop is heavy
    ratio: Amount = 4.0  # of a heavy stop's load to a light one's, at least
    route_size: Amount = 10.0  # light stops decide the shape of longer routes
    share: Share = 0.1  # of the work


SUBSIDIES, PENALTIES = SubsidySettings("subsidies"), PenaltySettings("penalties")
TRIALS, HEAVY = Trials("trials"), Heavy("heavy")
