"""Seeds a Model with time windows and two kinds of vehicle. Needs PyVRP 0.14."""

import math
import random

from pyvrp import Model
from pyvrp.stop import MaxRuntime

import pyvrp_cwg as cwg

rng, model = random.Random(1), Model()
model.add_depot(model.add_location(500, 500))
model.add_vehicle_type(6, capacity=30, fixed_cost=100)
model.add_vehicle_type(2, capacity=80, fixed_cost=400)
for _ in range(50):
    place = model.add_location(rng.randrange(1000), rng.randrange(1000))
    opens = rng.randrange(3000)
    model.add_client(
        place, delivery=rng.randint(1, 9), tw_early=opens, tw_late=opens + 1000
    )
for one in model.locations:
    for other in model.locations:
        length = round(math.dist((one.x, one.y), (other.x, other.y)))
        model.add_edge(one, other, distance=length, duration=length)

seed = cwg.initial_solution(model)
result = model.solve(MaxRuntime(1), display=False, initial_solution=seed)
print(f"The seed has {seed.num_routes()} routes, and PyVRP ends at {result.cost()}.")
