"""Shares the rehearsals out among processes, and gathers what they compile."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from typing import Any

from pyvrp_cwg.jit import native, store
from pyvrp_cwg.jit.arguments import Signature
from pyvrp_cwg.jit.ptx import GPU
from pyvrp_cwg.machine.cores import usable_cores
from pyvrp_cwg.machine.memory import available_memory
from pyvrp_cwg.prebuild.rehearsals import REHEARSALS

_ON_GPU = (
    "find_routes",
    "set_up",
    "anneal",
    "_hand_back",
    "fill",
    "_scale",
    "_restart",
    "_judge",
)
_BYTES_EACH = 1 << 30  # that a process may come to take


def compile_all(for_every_target: bool) -> dict[str, bytes]:
    """Returns the code of each kernel, by its name and target."""
    fitting = available_memory() // _BYTES_EACH
    count = max(min(usable_cores(), len(REHEARSALS), fitting), 1)
    with ProcessPoolExecutor(count, get_context("spawn")) as pool:
        found = pool.map(partial(_compile, for_every_target), range(len(REHEARSALS)))
        return {key: code for codes in found for key, code in codes.items()}


def _compile(for_every_target: bool, index: int) -> dict[str, bytes]:
    if for_every_target:
        store.further_targets = _every_target
    REHEARSALS[index]()
    return store.in_use


def _every_target(function: Any, signature: Signature) -> list[str]:
    """The general path's constraints need Python for their weights."""
    is_for_card = function.__name__ in _ON_GPU and "Loads" not in repr(signature)
    return native.CPUS + [GPU] * is_for_card
