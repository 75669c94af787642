"""Input far beyond any real use is refused before it takes time or memory."""

from itertools import count, repeat

import pytest

import pyvrp_cwg as cwg
from pyvrp_cwg.rules import Balance, Break, Keep, Only, Together
from tests.support import generated

HUGE = range(10**9)
CALLS = {
    "population": lambda data: cwg.initial_population(data, 10**9),
    "together": lambda _: Together(HUGE),
    "only": lambda _: Only(0, range(10**30)),
    "endless": lambda _: Break(1, 2, 3, count()),
    "rules": lambda data: cwg.construct(data, rules=[Only(0, 1)] * 100_000),
    "endless rules": lambda data: cwg.evaluate(data, [[1]], rules=repeat(Only(0, 1))),
    "balances": lambda data: cwg.construct(
        data, rules=[Balance("stops", price=at) for at in range(101)]
    ),
    "keep": lambda _: Keep(repeat([1]), 1),
    "routes": lambda data: cwg.construct(data, start=HUGE),
    "stops": lambda data: cwg.initial_solution(data, start=[HUGE]),
    "seeds": lambda data: cwg.compare(data, seeds=10**9),
    "listed seeds": lambda data: cwg.compare(data, seeds=HUGE),
    "workers": lambda data: cwg.compare(data, workers=10**9),
}


@pytest.mark.parametrize("name", CALLS)
def test_the_error_gives_the_limit(name):
    with pytest.raises(ValueError, match=r"from 1 to \d+|more than [\d,]+ items"):
        CALLS[name](generated(5))
