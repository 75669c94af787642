"""Where moves start, and where strings end: at long edges."""

import numpy as np
import pytest

import pyvrp_cwg as cwg
from pyvrp_cwg.problem.routes import routes_of
from pyvrp_cwg.refine.annealing.search import Search
from pyvrp_cwg.refine.moves import remove_strings
from pyvrp_cwg.refine.moves.catalogue import table_of
from pyvrp_cwg.refine.moves.settings import STRINGS
from pyvrp_cwg.refine.space.space import SearchSpace
from tests.support import cvrp, euclidean

SIZE, STRAYS = 400, 3


def circle_with_strays(rng):
    """A search on a tour that is the shortest, but for a few stops out of place."""
    angles = np.linspace(0, 2 * np.pi, SIZE + 1, endpoint=False)
    lengths = euclidean(
        np.round(1e4 * np.column_stack([np.cos(angles), np.sin(angles)]))
    )
    tour = list(range(1, SIZE + 1))
    for place in rng.integers(SIZE - 20, size=STRAYS):
        tour.insert(place + 12, tour.pop(place))
    space = SearchSpace(cwg.Problem.from_data(cvrp(lengths, [0] + [1] * SIZE, SIZE)))
    return Search(space, routes_of([tour], [0]), int(rng.integers(99)))


@pytest.mark.parametrize("extra_draws", [3, 10])
def test_rivals_lead_moves_to_the_long_edges(extra_draws):
    gains = {0: 0, extra_draws: 0}
    for count in gains:
        for seed in range(40):
            search = circle_with_strays(np.random.default_rng(seed))
            before = search.cost
            search.anneal(2, 0.0, extra_draws=count)
            gains[count] += before - search.cost
    assert gains[extra_draws] > 1.5 * gains[0] > 0


@pytest.mark.parametrize("long_edge_strings", [0.0, 1.0])
def test_strings_of_either_kind_mend_the_tour(long_edge_strings, monkeypatch):
    monkeypatch.setattr(STRINGS, "between_long_edges", long_edge_strings)
    search = circle_with_strays(np.random.default_rng(0))
    search.anneal(400, 0.0, table_of(remove_strings.MOVE))
    assert search.routes().stops.tolist() == list(range(1, SIZE + 1))
