"""What one call of the compiled loop is asked to do."""

from typing import NamedTuple

IMPROVE = 0  # anneal, from any stop or from those in focus
MEND = 1  # work on the routes that break a limit, until none does
PLACE = 2  # keep every limit, and work on the required stops that are left out
FORCE = 3  # accept one move, whatever it costs
PRICE = 4  # price routes that were just loaded

FIRM = 1e9  # a weight on violation that no move's gain outweighs
HARD = 2.0**100  # and one that no cost at all outweighs
FORBIDDEN_COST = 2.0**200  # of a forbidden edge, which is worse than any violation


class Step(NamedTuple):
    """What differs between problems or calls. The loop reads it, and never changes it.

    Settings that are always the same are in ``State.tuned``.
    """

    distance_rate: float  # the cost of a unit of length, by which moves are screened
    least_rate: float  # that any vehicle is taken to pay, which rules positions out
    tolerance: float  # the overload that is worth trying, at a weight of 1

    extra_draws: int  # other stops that an anchor must beat
    mean_removed: int  # stops that string removal takes out
    longest_string: int
    long_leg: float  # scales; a longer edge is found only from close by
    most_routes: int  # that a shipment is tried in
    overload_weight: float  # at which a move counts overload; 0 where it may not
    reversible: int  # whether stops may be reversed, which shipments rule out
    exhaustive: int  # whether every position is tried, and none is ruled out unpriced

    task: int = IMPROVE
    cooling: float = 1.0  # the temperature's factor after each iteration
    # A route pays its weight for each unit of priced violation. Once in as many
    # iterations as it has stops, that rises by this share if it breaks a limit.
    weight_rise: float = 0.0
    counts_relief: int = 0  # whether a move may spend the penalty of its anchor's route
    may_violate: int = 0  # whether a required stop goes in even where it is late
    absence_prize: float = 0.0  # what a stop gains each time that placing leaves it out
