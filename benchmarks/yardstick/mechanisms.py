"""How to switch each mechanism of the search off, and where it matters."""

from typing import NamedTuple


class Mechanism(NamedTuple):
    off: dict  # settings
    families: str
    effort: float = 1


def off(families, effort=1, **settings):
    return Mechanism(
        {name.replace("__", "."): value for name, value in settings.items()},
        families,
        effort,
    )


NEVER = 10**9
MIX = "CVRP-small MDVRPTW business"
TOTALS = "CVRP-small CVRP HFVRP"
TIMED = "MDVRPTW Solomon business"
MECHANISMS = {
    "swap_edges": off(MIX, shares__swap_edges=0),
    "exchange_segments": off(
        MIX, shares__exchange_segments=0, shares__ejecting_exchanges=0
    ),
    "t_ejecting_exchanges": off(TOTALS, shares__ejecting_exchanges=4),
    "replace_member": off("GVRP", shares__replace_member=0),
    "move_reload": off("MTVRPTWR", shares__move_reload=0),
    "change_vehicle": off("HFVRP Cordeau MDVRPTW", shares__change_vehicle=0),
    "rotate_route": off("HFVRP Cordeau GVRP", shares__rotate_route=0),
    "split_route": off("HFVRP MDVRPTW", shares__split_route=0),
    "split_trips": off("MTVRPTWR", shares__split_trips=0),
    "trials": off("HFVRP business MTVRPTWR MDVRPTW", trials__until=0),
    "t_trial_shares": off(
        "HFVRP business",
        trial_shares__change_vehicle=1,
        trial_shares__close_route=1,
        trial_shares__open_route=1,
    ),
    "t_trial_work": off(
        "MTVRPTWR MDVRPTW business Cordeau",
        trials__share=0.15,
        trials__reloads_share=0.15,
        trials__mixed_reloads_share=0.15,
    ),
    "t_trial_details": off(
        "HFVRP business", trials__heat=99, trials__caution=1, trials__until=1
    ),
    "dear_anchors": off("HFVRP business", anchors__dear_rivals=0),
    "rivals": off(
        MIX, anchors__rivals=0, anchors__quick_rivals=0, anchors__group_rivals=0
    ),
    "t_rivals": off(
        MIX + " GVRP",
        anchors__rivals=2,
        anchors__quick_rivals=2,
        anchors__short_rivals=2,
    ),
    "t_depot_edge": off(MIX, anchors__depot_edge=1),
    "longer_edge": off(MIX, anchors__shorter_odds=2),
    "long_edge_strings": off(
        MIX, strings__between_long_edges=0, strings__windows_between=0
    ),
    "t_strings": off(
        MIX + " GVRP",
        strings__removed=8,
        strings__plain_removed=8,
        strings__group_removed=8,
        strings__plain_longest=8,
        strings__long_longest=8,
        strings__windows_between=0.5,
        strings__groups_between=0.5,
    ),
    "split_strings": off(MIX, strings__most_kept=0),
    "at_a_loss": off("PCVRPTW business", strings__at_a_loss_odds=NEVER),
    "t_long_leg": off(
        "CVRP-small PCVRPTW GVRP HFVRP",
        insertion__long_leg=3,
        insertion__sparse_long_leg=3,
        insertion__group_long_leg=3,
    ),
    "recent_routes": off(MIX, insertion__recent_routes=0),
    "random_routes": off(MIX, insertion__random_routes=0),
    "least_detour": off(MIX, insertion__least_detour=0),
    "blinks": off(MIX, insertion__blink_odds=NEVER),
    "ejection_chains": off(
        TOTALS, ejection__overload_weight=0, ejection__short_overload_weight=0
    ),
    "t_ejection": off(
        TOTALS,
        ejection__overload_weight=0.15,
        ejection__short_overload_weight=0.15,
        ejection__long_leg=3,
    ),
    "overloading_removals": off(TOTALS, ejection__removals=0),
    "fill_reward": off(TOTALS, fill_reward__factor=0),
    "soft_weights": off("CVRP-small GVRP Solomon", 4, weights__soft_from=NEVER),
    "choosy_neighbours": off(TIMED, neighbours__choosy_count=32),
    "t_members": off("GVRP", neighbours__per_member=0),
    "t_rugged": off(TIMED + " GVRP", temperature__rugged_hot=0.55),
    "t_loads_hot": off(
        "VRPB MTVRPTWR",
        temperature__loads_hot=0.28,
        temperature__mixed_reloads_hot=0.28,
    ),
    "t_cold": off(MIX, temperature__plain_cold=0.025, temperature__windows_cold=0.025),
    "t_effort_heat": off(
        "CVRP-small Solomon GVRP",
        4,
        temperature__hot_power=0,
        temperature__cold_power=0,
    ),
    "inflation": off("PCVRPTW business", prizes__inflation=0),
    "elimination": off("HFVRP business", elimination__until=0),
    "heavy_first": off("CVRP-small CVRP", heavy__ratio=NEVER),
    "levels": off("CVRP-XL generated", levels__route_size=NEVER),
    "t_level_heat": off(
        "CVRP-XL generated", levels__coarse_heat=1, levels__fine_heat=1
    ),
    "tours": off("CVRP-XL TSP", tours__route_size=NEVER),
    "tour_heat": off("TSP", tours__heat=0),
    "population": off("CVRP-XML Solomon", 45, population__most_stops=0),
    "t_population": off(
        "CVRP-XML Solomon",
        45,
        population__variety=0,
        population__spacing=0,
        children__mutations=0,
    ),
}
