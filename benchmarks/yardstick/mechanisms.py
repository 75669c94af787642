"""How to switch each mechanism of the search off, and where it matters."""

from typing import NamedTuple

import pyvrp_cwg.refine  # noqa: F401, as it declares the shortcuts
from pyvrp_cwg.refine.presolve.presolved import EXACT_RULES, GUESSES


class Mechanism(NamedTuple):
    settings: dict  # the values that switch it off
    shortcuts: tuple  # or the shortcuts to do without, by name
    families: str
    effort: float = 1


def off(families, effort=1, shortcuts=(), **settings):
    named = {name.replace("__", "."): value for name, value in settings.items()}
    return Mechanism(named, shortcuts, families, effort)


NEVER = 10**9
MIX = "CVRP-small CVRP MDVRPTW MTVRPTWR business"
TOTALS = "CVRP-small CVRP HFVRP"
TIMED = "VRPTW MDVRPTW SDVRPTW"
WORDED = "plain-wordings windows-wordings mixed-wordings cases business shipments"
MECHANISMS = {
    "swap_edges": off(MIX, shares__swap_edges=0),
    "exchange_segments": off(MIX, shares__exchange_segments=0),
    "reload_moves": off("MTVRPTWR", shares__whole_routes=0),
    "hand_over_block": off("shipments PDPTW PDPTW-roads", shares__hand_over_block=0),
    "other_ends": off("shipments PDPTW PDPTW-roads", neighbours__other_end=0),
    "anchor_tournament": off(MIX, anchors__extra_draws=0, anchors__quick_extra_draws=0),
    "long_edge_strings": off(MIX, strings__between_long_edges=0),
    "recent_routes": off(MIX, insertion__recent_routes=0),
    "more_neighbours": off(TIMED, neighbours__choosy_count=32),
    "ejection_chains": off(MIX, ejection__overload_weight=0),
    "ejection_swaps": off(TOTALS, ejection__pairs=0),
    "trials": off(
        "HFVRP PCVRPTW Cordeau business cases overbooked",
        trials__share=0,
        trials__most_share=0,
    ),
    "rival_fleets": off("mixed-fleets", rivals__count=0),
    "trade_optional": off("mixed-fleets overbooked", shares__trade_optional=0),
    "clear_area": off("mixed-fleets PCVRPTW HFVRP", shares__clear_area=0),
    "packing": off("just-fitting", packing__routes=NEVER),
    "route_subsidies": off("VRPTW Solomon", 8, subsidies__per_route=0),
    "stop_subsidies": off("PCVRPTW overbooked", subsidies__per_stop=0),
    "penalties": off("tight-fleets", 5, penalties__fullness=NEVER),
    "overbooked_work": off("overbooked", work__overbooked_factor=1),
    "serving_at_a_loss": off("PCVRPTW", strings__at_a_loss=0),
    "route_elimination": off("fixed-costs", elimination__dear_share=NEVER),
    "guided_ejection": off("fixed-costs", shortcuts=("guided ejection",)),
    "heavy_first": off("CVRP-small CVRP", heavy__ratio=NEVER),
    "coarse_levels": off("CVRP-XL generated", levels__route_size=NEVER),
    "or_opt": off("CVRP-XL TSP", tours__route_size=NEVER),
    "one_way_or_opt": off("ATSP", shortcuts=("one-way Or-opt",)),
    "population": off("CVRP-small", 70, population__most_stops=0),
}
_RULES = [rule.SUPPORTS.shortcut for rule in (*EXACT_RULES, *GUESSES)]
MECHANISMS |= {
    name: off(WORDED, shortcuts=(name,)) for name in (*_RULES, "merge_orders")
}
