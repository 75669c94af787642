"""Write a random instance in the style of the X set, of any size."""

import shutil
from argparse import ArgumentParser, Namespace
from pathlib import Path

from pyvrp_cwg.formats.generate import (
    DEMANDS,
    DEPOTS,
    LAYOUTS,
    generate,
    write_instance,
)
from pyvrp_cwg.writing import check_writable


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("clients", type=int, metavar="CLIENTS", help="how many clients")
    add(
        "-o",
        "--output",
        metavar="FILE",
        help="default: cwg-nNODES-sSEED.vrp, unless it exists",
    )
    add("--seed", type=int, default=0, help="random seed (default: 0)")
    add(
        "--depot",
        choices=DEPOTS,
        default="central",
        help="where it lies (default: central)",
    )
    add(
        "--layout",
        choices=LAYOUTS,
        default="mixed",
        help="of the clients (default: mixed)",
    )
    add(
        "--demands",
        choices=DEMANDS,
        default="1-10",
        help="their distribution (default: 1-10)",
    )
    add(
        "--route-size",
        type=float,
        default=12,
        metavar="N",
        help="mean clients in a full vehicle (default: 12)",
    )


def run(options: Namespace) -> int:
    name = f"cwg-n{options.clients + 1}-s{options.seed}"
    path = options.output or f"{name}.vrp"
    if not options.output and Path(path).exists():
        raise ValueError(f"{path} exists. Name a file with -o.")
    check_writable(path)
    needed = options.clients * (3 * len(str(options.clients)) + 6)
    if Path(path).is_file() or not Path(path).exists():
        free = shutil.disk_usage(Path(path).resolve().parent).free
        if needed > free:
            raise ValueError(
                f"{options.clients:,} clients need {needed / 1e9:,.1f} GB on disk, "
                f"but {free / 1e9:,.1f} GB is free. Ask for fewer."
            )
    instance = generate(
        options.clients,
        options.seed,
        options.depot,
        options.layout,
        options.demands,
        options.route_size,
    )
    write_instance(path, name, instance)
    print(f"Wrote {path}")
    return 0
