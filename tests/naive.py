"""Slow twins of the fast routines, written to be plainly right."""

from fractions import Fraction
from itertools import pairwise, permutations

import numpy as np


def clarke_wright(distances, fits, fleet=None, shape=1):
    """Location 0 is the depot. ``fits`` says whether a route is feasible."""
    dist, weight = np.asarray(distances).tolist(), Fraction(str(shape))
    clients = range(1, len(dist))
    pairs = sorted(
        (-(dist[i][0] + dist[0][j] - weight * dist[i][j]), abs(i - j), min(i, j), i, j)
        for i, j in permutations(clients, 2)
    )
    routes = [[client] for client in clients]
    for loss, *_, i, j in pairs:
        if loss > 0 and len(routes) <= (fleet or len(dist)):
            break
        before = next((route for route in routes if route[-1] == i), None)
        after = next((route for route in routes if route[0] == j), None)
        if before and after and before is not after and fits(before + after):
            before += after
            routes.remove(after)
    return sorted(routes)


def within(demands, capacity):
    return lambda route: sum(demands[client] for client in route) <= capacity


def nearest_squares(points, count):
    squares = ((points[:, None] - points[None]) ** 2).sum(axis=2)
    np.fill_diagonal(squares, np.inf)
    return np.sort(squares, axis=1)[:, :count]


def cheapest_cost(distances, demands, capacity):
    """The optimum, by cutting every order of the clients in the best places."""
    best = np.inf
    for order in permutations(range(1, len(demands))):
        costs = [0] + [np.inf] * len(order)
        for end in range(1, len(order) + 1):
            for start in range(end):
                walk = [0, *order[start:end], 0]
                if within(demands, capacity)(order[start:end]):
                    length = sum(distances[i][j] for i, j in pairwise(walk))
                    costs[end] = min(costs[end], costs[start] + length)
        best = min(best, costs[-1])
    return best
