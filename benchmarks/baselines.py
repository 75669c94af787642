"""Other savings codes to measure against. They need the extra `bench`."""

import numba
import numpy as np


def pruned_savings(coords, demands, capacity, workers, neighbours=100):
    """Savings among each client's nearest only. Returns each client's successor."""
    from scipy.spatial import KDTree

    points = coords[1:]
    radii = np.rint(np.hypot(*(points - coords[0]).T))
    lengths, heads = KDTree(points).query(points, neighbours + 1, workers=workers)
    savings = (radii[:, None] + radii[heads] - np.rint(lengths)).ravel()
    order = np.argsort(-savings)[: np.count_nonzero(savings >= 0)]
    return _merge(order, heads, demands[1:].copy(), capacity)


@numba.njit
def _merge(order, heads, loads, capacity):
    size, width = heads.shape
    successor = np.full(size, -1)
    mate = np.arange(size)
    is_first = np.ones(size, np.bool_)
    for pair in order:
        tail, head = pair // width, heads[pair // width, pair % width]
        if (
            successor[tail] < 0
            and is_first[head]
            and head != mate[tail]
            and head != tail
        ):
            first, last, load = mate[tail], mate[head], loads[tail] + loads[head]
            if load <= capacity:
                successor[tail], is_first[head] = head, False
                mate[first] = last
                mate[last] = first
                loads[first] = load
                loads[last] = load
    return successor


def or_tools_savings(matrix, demands, capacity, fleet):
    """The cost of OR-Tools' first solution. Takes lists, so that no callback runs."""
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    manager = pywrapcp.RoutingIndexManager(len(matrix), fleet, 0)
    model = pywrapcp.RoutingModel(manager)
    model.SetArcCostEvaluatorOfAllVehicles(model.RegisterTransitMatrix(matrix))
    model.AddDimension(
        model.RegisterUnaryTransitVector(demands), 0, capacity, True, "load"
    )
    params = pywrapcp.DefaultRoutingSearchParameters()
    params.first_solution_strategy = (
        routing_enums_pb2.FirstSolutionStrategy.PARALLEL_SAVINGS
    )
    params.solution_limit = 1
    params.time_limit.seconds = 300
    return model.SolveWithParameters(params).ObjectiveValue()
