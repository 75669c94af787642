"""The best schedule of a route with breaks, by trying every start and every place."""

from itertools import combinations_with_replacement

from pyvrp_cwg.problem.checks import UNLIMITED
from pyvrp_cwg.problem.metric import leg_lengths, times_of


def least_duration(problem, walk, vehicle_type, breaks):
    """None if no schedule keeps every window, release time and break."""
    vehicle, stops = problem.fleet.vehicles[vehicle_type], problem.stops
    walk = [vehicle["start"], *walk, vehicle["end"]]
    sites = problem.sites[walk]
    times = times_of(problem.metric)
    travel = leg_lengths(times, vehicle["profile"], sites[:-1], sites[1:]).tolist()
    visits = [[*one] for one in stops[["early", "late", "service"]][walk].tolist()]
    for place, stop in enumerate(walk[:-1]):
        if stop < problem.num_depots:
            depot = visits[place]
        depot[0] = max(depot[0], int(stops["release"][stop]))
    for visit, closing in (visits[0], "start_late"), (visits[-1], "late"):
        visit[:2] = max(visit[0], vehicle["early"]), min(visit[1], vehicle[closing])
    visits[-1][2] = 0
    breaks = sorted(breaks, key=lambda one: one.earliest)
    opens = vehicle["early"]

    durations = []
    # Place 0 is before the route, and the last is after it. The rest are the legs.
    for places in combinations_with_replacement(range(len(walk) + 1), len(breaks)):
        own = [*zip(places, breaks)]
        rested = _rested(0, [one for at, one in own if at == 0])
        if rested is None or (first := max(visits[0][0], rested)) > visits[0][1]:
            continue
        if _end(first, visits, travel, own) is None:
            continue
        # A later start never takes longer, so the best is the latest that is in time.
        last = min(visits[0][1], UNLIMITED >> 10)
        while first < last:
            middle = (first + last + 1) // 2
            is_late = _end(middle, visits, travel, own) is None
            first, last = (first, middle - 1) if is_late else (middle, last)
        takes = _end(first, visits, travel, own) - first
        early = (one for at, one in own if at == 0)
        if all(
            opens >= one.earliest + one.duration or takes <= one.latest - opens
            for one in early
        ):
            durations.append(takes)
    best = min(durations, default=None)
    return None if best is None or best > vehicle["max_duration"] else int(best)


def _rested(time, breaks):
    for one in breaks:
        if time > one.latest:
            return None
        time = max(time, one.earliest) + one.duration
    return time


def _end(start, visits, travel, breaks):
    time, rested = start + visits[0][2], 0
    for place, (early, late, service) in enumerate(visits[1:], 1):
        own = [one for at, one in breaks if at == place]
        if (rested := _rested(time, own)) is None:
            return None
        driven = time + travel[place - 1] + sum(one.duration for one in own)
        if (time := max(driven, rested, early)) > late:
            return None
        time += service
    after = [one for at, one in breaks if at == len(visits)]
    return None if _rested(time, after) is None else time
