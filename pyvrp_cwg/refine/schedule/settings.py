"""Settings of work, temperature, trials and decomposition."""

from pyvrp_cwg.refine.tuning import Amount, Count, Positive, Share, Tuned


class Work(Tuned):
    """At effort 1."""

    per_stop: Positive = 52.0  # in removals of cost 1
    large_per_stop: Positive = 58.0  # where setting up is less of the time
    large_from: Count = 2000  # stops
    least: Amount = 2200.0  # in all, so that a small problem is searched well
    small_until: Positive = 100.0  # stops; below, the least work rises
    small_power: Share = 0.6
    most_per_stop: Positive = 150.0
    seconds_per_stop: Positive = 3e-4  # on one core; it only shapes the schedule
    opening: Share = 0.02  # of a long budget, as a long run shows nothing until late
    pieces: Count = 12  # of a stretch at least, between which Python steers


class Temperature(Tuned):
    hot: Positive = 0.28
    rugged_hot: Positive = 1.4  # windows and groups leave deep local optima
    loads_hot: Positive = 0.55  # with reloads or pickups
    mixed_reloads_hot: Positive = 1.0
    cold: Positive = 0.025
    plain_cold: Positive = 0.018
    windows_cold: Positive = 0.05
    # With more effort, it starts higher and ends lower, by these powers of the effort.
    hot_power: Share = 0.17
    cold_power: Share = 0.2
    least_effort: Positive = 0.3
    most_effort: Positive = 30.0
    packed_effort: Positive = 1.0  # heat opens short routes that are hard to close


class Prizes(Tuned):
    """Hot routes wander and do not pay, and a closed one is hard to open again."""

    inflation: Amount = 0.45  # at first
    until: Positive = 0.6  # of the schedule
    steps: Count = 6  # few, as each prices every route again


class Trials(Tuned):
    # Their share of the work, by what is at stake.
    share: Share = 0.03
    reloads_share: Share = 0.06
    dear_share: Share = 0.15  # with fixed costs or prizes
    mixed_share: Share = 0.22  # with several capacities, from effort 2
    mixed_reloads_share: Share = 0.3
    work: Amount = 1.3  # after the forced move, for each stop that it touched
    heat: Amount = 0.3  # at most, or chance would decide
    until: Share = 0.8  # of the schedule; later, there is no time to adapt
    extensions: Count = 8  # of that work, while it may yet win
    caution: Amount = 4.0  # on violations, which may cost more than their weight


class Parts(Tuned):
    # The least in a part. Setting one up takes about a tenth of effort 1.
    stops: Count = 340
    brief_stops: Count = 800  # below effort 2, unless the problem is plain
    routes: Count = 6
    plain_routes: Count = 12
    # With a budget: parts keep all threads busy, and stay in the cache.
    per_thread: Positive = 1.5
    fewest_stops: Count = 150
    most_stops: Count = 700
    rounds: Positive = 2.5  # at effort 1, after each of which the problem is split anew
    large_rounds: Positive = 4.0
    most_rounds: Count = 64


WORK, TEMPERATURE, PRIZES = Work("work"), Temperature("temperature"), Prizes("prizes")
TRIALS, PARTS = Trials("trials"), Parts("parts")
