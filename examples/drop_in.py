"""Seeds PyVRP on an instance file."""

from pathlib import Path

import pyvrp
from pyvrp.stop import MaxRuntime

import pyvrp_cwg as cwg

data = cwg.read(Path(__file__).with_name("city.vrp"))
seed = cwg.initial_solution(data)

if hasattr(pyvrp, "IteratedLocalSearch"):
    result = pyvrp.solve(data, MaxRuntime(1), initial_solution=seed)
else:  # PyVRP 0.12 takes no initial solution, but our solve does
    result = cwg.solve(data, MaxRuntime(1), initial_solution=seed)

print(f"The seed costs {seed.distance()}, and PyVRP ends at {result.cost()}.")
