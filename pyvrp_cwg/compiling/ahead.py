"""Decides who compiles the kernels that are missing, and who waits for them."""

from contextlib import AbstractContextManager, nullcontext, suppress
from functools import partial

from pyvrp_cwg.compiling.helpers import Helpers
from pyvrp_cwg.compiling.warm_up import (
    VARIANTS,
    Variant,
    compact_variant_of,
    variant_of,
    warm_up,
)
from pyvrp_cwg.constraints.load import as_deliveries
from pyvrp_cwg.jit.kernels import NotCompiledError, before_compiling, without_compiling
from pyvrp_cwg.machine.processes import can_start_python
from pyvrp_cwg.machine.run import Run
from pyvrp_cwg.machine.threads import num_threads
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.refine import Request, SearchSpace, needs_no_matrix, request_for

# Seconds of PyVRP alone, in all calls together, from which a thread compiles. A shorter
# program would lose half its time to that, and end before it was done.
_WORTH_A_THREAD = 10.0

helpers = Helpers()
_ready: set[Variant] = set()
_seconds_unaided = 0.0


def compiling_ahead(space: SearchSpace, run: Run) -> AbstractContextManager[None]:
    """If anything must be compiled in here, a helper starts on the search."""
    if not (run.effort and space.size and _can_share(run.threads)):
        return nullcontext()
    return before_compiling(lambda: helpers.start(variant_of(space.problem)))


def preparing_workers(problem: Problem, run: Run) -> AbstractContextManager[None]:
    """In here, an executor's workers load or compile the kernels of this problem."""
    if run.workers is None:
        return nullcontext()
    return run.with_workers(partial(_make_ready, variant_of(problem)))


def _make_ready(variant: Variant) -> None:
    if not is_ready(variant):
        warm_up(variant)


def _can_share(threads: int) -> bool:
    return threads > 1 and can_start_python()


def is_ready(variant: Variant) -> bool:
    """Whether a construction would compile nothing."""
    if variant not in _ready and not helpers.has_thread:
        should_be = helpers.has_finished(variant)
        with suppress(NotCompiledError), without_compiling():
            warm_up(variant)
            _ready.add(variant)
        if should_be and variant not in _ready:
            helpers.fail("what it compiled does not fit this process")
    return variant in _ready


def is_ready_or_begun(variant: Variant, seconds: float = 0.0) -> bool:
    """Says whether the kernels are ready. If not, they are compiled elsewhere while the
    caller searches for ``seconds``.
    """
    global _seconds_unaided
    if is_ready(variant):
        return True
    _seconds_unaided += seconds
    if not helpers.start(variant) and _seconds_unaided >= _WORTH_A_THREAD:
        helpers.start_thread(variant)
    return False


def is_ready_too(simpler: Problem, original: Problem) -> bool:
    """Whether a presolved problem needs no compiling. If it does, a helper starts."""
    variant = variant_of(simpler)
    return variant == variant_of(original) or _is_ready_else_begin(variant)


def is_compact_ready(request: Request) -> bool:
    """Likewise for a job on the compact path."""
    return _is_ready_else_begin(compact_variant_of(request))


def _is_ready_else_begin(variant: Variant) -> bool:
    if not (ready := is_ready(variant)):
        helpers.start(variant)
    return ready


def warm_up_for(problem: Problem, threads: int | None = None) -> None:
    """Compiles what this problem needs, so that a timed call does not."""
    variant = variant_of(problem)
    if _can_share(num_threads(threads)) and not is_ready(variant):
        helpers.start(variant)
    if request := request_for(as_deliveries(problem), 1, 0, 1.0):
        warm_up(compact_variant_of(request))
    warm_up(variant, for_any_size=needs_no_matrix(problem))


def compile_everything() -> None:
    """After this no call compiles, but one with rules on a very large plane."""
    shared = VARIANTS[-4:] if _can_share(num_threads()) else ()
    try:
        with before_compiling(lambda: [helpers.start(one, True) for one in shared]):
            for variant in VARIANTS:
                warm_up(variant, for_any_size=True)
    finally:
        for variant in shared:
            helpers.stop(variant)
