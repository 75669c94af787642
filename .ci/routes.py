"""Prints the cost and a digest of some routes, which every platform must agree on."""

import hashlib
import sys

import pyvrp_cwg as cwg
from pyvrp_cwg.jit import native

if "--oldest-cpu" in sys.argv:
    native.best_cpu = lambda: native.CPUS[0]

problem = cwg.Problem.from_file("examples/city.vrp")
for effort in 0, 1:
    built = cwg.construct(problem, effort=effort)
    print(built.cost, hashlib.sha256(repr(built.routes).encode()).hexdigest())
