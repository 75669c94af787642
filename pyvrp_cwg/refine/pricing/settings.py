"""Settings of the search where workloads count."""

from pyvrp_cwg.refine.tuning import Amount, Positive, Share, Tuned


class Balancing(Tuned):
    # The largest workload is smoothed over so many stops' worth, times the temperature.
    width: Positive = 4.0
    least_width: Positive = 0.1
    heat: Amount = 1.5  # the share of the price that raises the temperature
    hot_until: Share = 0.85  # of the schedule; then that share fades
    # The weight on a stop's worth of excess, in scales. In a schedule's work it can
    # rise by about e to the power of twice `rise`.
    first_weight: Positive = 0.3
    part_weight: Amount = 3.0  # a part's job is too brief for the weight to rise far
    least_weight: Positive = 0.05
    rise: Amount = 5.0
    fall: Amount = 3.0  # times as fast
    least_pace: Positive = 0.03  # the same, in as many moves as there are stops
    most_pull: Amount = 1.5  # scales, by which a route below the band draws a stop
    # The effort, and the share of any time limit, for a first plan without the bands.
    loose: Positive = 1.5
    loose_time: Share = 0.25


BALANCING = Balancing("balancing")
