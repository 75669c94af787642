"""Compiles the kernels that are missing or stale, on all cores."""

import argparse
from pathlib import Path

from pyvrp_cwg.jit.store import as_module
from pyvrp_cwg.prebuild.building import compile_all

if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        "python -m pyvrp_cwg.prebuild", description=__doc__
    )
    parser.add_argument(
        "--module",
        type=Path,
        help="also compile for other CPUs and for GPUs, into this file",
    )
    module = parser.parse_args().module
    codes = compile_all(for_every_target=module is not None)
    if module is not None:
        module.write_text(as_module(codes), "ascii")
