"""What the compiled loop is asked to do: in one call, and in a whole job."""

import numpy as np

IMPROVE = 0  # anneal, from any stop or from those in focus
MEND = 1  # work on the routes that break a limit, until none does
PLACE = 2  # keep every limit, and work on the required stops that are left out
FORCE = 3  # accept one move, whatever it costs

FIRM = 1e9  # a weight on violation that no move's gain outweighs
HARD = 2.0**100  # and one that no cost at all outweighs
FORBIDDEN_COST = 2.0**200  # of a forbidden edge, which is worse than any violation


def record_of(**fields: str) -> np.dtype:
    named = [(name, kind) for kind, names in fields.items() for name in names.split()]
    return np.dtype(named, align=True)


# What differs between problems or calls. Settings that never do are in `State.tuned`.
STEP = np.dtype(
    [
        ("task", "i8"),
        ("may_violate", "i8"),  # whether a required stop goes in even where it is late
        ("counts_relief", "i8"),  # whether a move may spend its anchor's penalty
        ("exhaustive", "i8"),  # whether every position is tried, and priced
        ("reversible", "i8"),  # whether stops may be reversed, as shipments may not
        ("extra_draws", "i8"),  # other stops that an anchor must beat
        ("mean_removed", "i8"),  # stops that string removal takes out
        ("longest_string", "i8"),
        ("most_routes", "i8"),  # that a shipment is tried in
        ("cooling", "f8"),  # the temperature's factor after each iteration
        # A route pays its weight for each unit of priced violation. Once in as many
        # iterations as it has stops, that rises by this share if it breaks a limit.
        ("weight_rise", "f8"),
        ("absence_prize", "f8"),  # that a stop gains each time placing leaves it out
        ("overload_weight", "f8"),  # at which a move counts overload; 0 if it may not
        ("tolerance", "f8"),  # the overload that is worth trying, at a weight of 1
        ("long_leg", "f8"),  # scales; a longer edge is found only from close by
        ("typical", "f8"),  # the cost of a move
        ("distance_rate", "f8"),  # the cost of a unit of length, which screens moves
        ("least_rate", "f8"),  # that any vehicle pays, which rules positions out
        ("distance_price", "f8"),  # of a unit of excess
        ("time_price", "f8"),
    ]
)

# The phases of a job. Between jobs the search is IDLE, and Python calls for moves.
DONE, IDLE, BEGINNING, HEAVY_FIRST, REJOINING, COOLING = range(6)
# What must be worked out before the next move, with all that is listed after it.
LINKS, SCALES, PRICES, NOTHING = range(4)

JOB = np.dtype(
    [
        ("phase", "i8"),
        ("needs", "i8"),
        ("seed", "u8"),
        # A stretch of a `Schedule`, whose temperature falls by e to the power `fall`.
        *((name, "f8") for name in ("first", "last", "work", "hot", "fall")),
        *((name, "f8") for name in ("per_stop", "per_route", "unpruned", "for_trials")),
        ("is_penalised", "i8"),
        ("may_route_heavy_first", "i8"),
        ("per_removal", "f8"),  # iterations
        ("mean_size", "f8"),  # of the routes at first
        ("piece", "f8"),  # the work at one temperature
        ("rate", "f8"),  # the share of the stretch that a unit of work covers
        # How far it has got.
        ("is_feasible", "i8"),  # whether it began so
        ("share", "f8"),
        ("begun_at", "f8"),  # the share at which this phase began
        ("due_at", "f8"),  # and at which prices next adapt
        ("done", "f8"),  # work
        ("on_trials", "f8"),
        ("weight", "f8"),  # on the violations of a penalised stretch
        ("subsidy", "i8"),  # that is taken off each fixed cost
        ("last_routes", "i8"),  # their number in `State.last`
    ]
)
