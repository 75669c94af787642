"""Routes 100,000 clients. PyVRP's two matrices for them would take 160 GB."""

import numpy as np

import pyvrp_cwg as cwg

rng = np.random.default_rng(0)
coords = rng.integers(0, 100_000, (100_001, 2))  # row 0 is the depot
demands = rng.integers(1, 11, len(coords))
problem = cwg.Problem.from_coordinates(coords, demands, capacity=200)

for effort in 0, 0.1:
    built = cwg.construct(problem, effort=effort, display=True)
    print(
        f"Effort {effort}: {len(built.routes):,} routes cost {built.cost:,}, "
        f"after {built.stats.total_seconds:.2f} s."
    )
