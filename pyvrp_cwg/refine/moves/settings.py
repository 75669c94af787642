"""Settings of the moves. Compiled code reads all but the shares."""

from pyvrp_cwg.refine.tuning import Amount, Count, Share, Tuned, Whole


class Anchors(Tuned):
    extra_draws: Whole = 3  # other stops that an anchor must beat
    quick_extra_draws: Whole = 1  # where totals decide, as a move then costs less
    depot_edge: Share = 0.45  # of its length counts, as it is long by nature
    partners: Count = 8  # the most neighbours that an exchange tries


class Strings(Tuned):
    removed: Count = 10  # stops, on average
    longest: Count = 9  # stops in a string
    between_long_edges: Share = 0.6  # of the strings
    at_a_loss: Share = 0.25  # of the removals serve optional stops that do not pay


class Shares(Tuned):
    """Tries for each string removal, where a move applies."""

    swap_edges: Amount = 2.5
    exchange_segments: Amount = 5.0
    hand_over_block: Amount = 1.0
    trade_optional: Amount = 0.2
    clear_area: Amount = 0.05
    whole_routes: Amount = 0.3  # each move of a reload or a route, as they seldom gain


ANCHORS, STRINGS, SHARES = Anchors("anchors"), Strings("strings"), Shares("shares")
