"""Settings of the moves. Compiled code reads all but the shares."""

from pyvrp_cwg.refine.tuning import Amount, Count, Share, Tuned, Whole


class Anchors(Tuned):
    rivals: Whole = 3  # other stops that an anchor must beat
    quick_rivals: Whole = 1  # where totals decide, as a move then costs less
    short_rivals: Whole = 0  # on short, full routes, where long edges mean little
    group_rivals: Whole = 2
    dear_rivals: Whole = 4  # at most, for a decision about a whole route
    depot_edge: Share = 0.6  # of its length counts, as it is long by nature
    shorter_odds: Count = 16  # one move in so many cuts the anchor's shorter edge
    elsewhere_odds: Count = 3  # and in placing, starts away from the absent stops
    partners: Count = 8  # the most neighbours that an exchange tries


class Strings(Tuned):
    removed: Count = 10  # stops, on average
    fewer_removed: Count = 8  # on shorter routes, or where a chain makes room
    fewer_until: Amount = 14.0  # stops a route
    plain_removed: Count = 6  # on the shorter routes of a plain problem
    group_removed: Count = 9
    longest: Count = 8  # stops in a string
    plain_longest: Count = 7
    long_longest: Count = 10  # on long routes, where totals decide
    most_kept: Whole = 10  # in the middle of a split string
    between_long_edges: Share = 0.5  # of the strings
    windows_between: Share = 0.7
    groups_between: Share = 0.1
    at_a_loss_odds: Count = 4  # one removal in so many serves stops that do not pay


class Shares(Tuned):
    """Tries for each string removal, where a move applies."""

    swap_edges: Amount = 2.5
    exchange_segments: Amount = 4.0
    ejecting_exchanges: Amount = 7.0  # with a chain, they trade between full routes
    replace_member: Amount = 3.0
    move_reload: Amount = 0.3
    change_vehicle: Amount = 0.06
    rotate_route: Amount = 0.01
    split_route: Amount = 0.02
    split_trips: Amount = 0.5  # the same move, where vehicles reload
    tiny: Amount = 0.1  # the unit for moves on whole routes, on a tiny problem


class TrialShares(Tuned):
    """How often a trial forces each move, against the others."""

    change_vehicle: Amount = 2.0
    close_route: Amount = 3.0
    drop_route: Amount = 1.0  # the same move, where stops are optional
    open_route: Amount = 3.0
    split_route: Amount = 1.0


ANCHORS, STRINGS = Anchors("anchors"), Strings("strings")
SHARES, TRIAL_SHARES = Shares("shares"), TrialShares("trial_shares")
