"""Compiles kernels in a second process, while this one compiles others or searches."""

import faulthandler
import os
import subprocess
import sys
from contextlib import AbstractContextManager, nullcontext, suppress
from pathlib import Path

from pyvrp_cwg.jit.cache import claimed, writable_folder
from pyvrp_cwg.jit.kernels import NotCompiledError, before_compiling, without_compiling
from pyvrp_cwg.jit.options import CHECK_BOUNDS, numba_setting
from pyvrp_cwg.machine.processes import start_python
from pyvrp_cwg.machine.threads import num_threads
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.refine import SearchSpace, needs_no_matrix
from pyvrp_cwg.seeding.warm_up import VARIANTS, Variant, variant_of, warm_up

_LONGEST_LIFE = 600  # seconds, after which a helper ends whatever it is doing
_helpers: dict[Variant, subprocess.Popen[bytes]] = {}
_ready: set[Variant] = set()


def compiling_ahead(space: SearchSpace, refining: bool) -> AbstractContextManager[None]:
    """If anything must be compiled in here, a helper starts on the search."""
    if not refining or num_threads() <= 1:
        return nullcontext()
    return before_compiling(
        lambda: start_helper(variant_of(space.problem), patient=False)
    )


def is_ready(variant: Variant) -> bool:
    """Whether a construction would compile nothing."""
    if variant not in _ready:
        with suppress(NotCompiledError), without_compiling():
            warm_up(variant)
            _ready.add(variant)
    return variant in _ready


def is_ready_too(simpler: Problem, original: Problem) -> bool:
    """Whether a simpler wording needs no compiling either. If not, a helper starts."""
    variant = variant_of(simpler)
    if variant == variant_of(original) or is_ready(variant):
        return True
    start_helper(variant, patient=True)
    return False


def warm_up_for(problem: Problem) -> None:
    """Compiles what this problem needs, so that a timed call does not."""
    variant = variant_of(problem)
    if num_threads() > 1 and not is_ready(variant):
        start_helper(variant, patient=False)
    warm_up(variant, for_any_size=needs_no_matrix(problem))


def compile_everything() -> None:
    """After this, no call on any problem compiles."""
    if num_threads() > 1:
        with suppress(NotCompiledError), without_compiling():
            for variant in VARIANTS:
                warm_up(variant, for_any_size=True)
            return
    helper = start_helper(VARIANTS[-1], False, True) if num_threads() > 1 else None
    try:
        for variant in VARIANTS:
            warm_up(variant, for_any_size=True)
    finally:
        if helper is not None:
            helper.kill()
            helper.wait()


def start_helper(
    variant: Variant, patient: bool, for_any_size: bool = False
) -> subprocess.Popen[bytes] | None:
    """It outlives this process, so that short programs fill the cache too.

    A ``patient`` one yields the CPU to others. None where no helper can work.
    """
    if variant in _helpers and _helpers[variant].poll() is None:
        return _helpers[variant]
    # An application that embeds Python gives itself as the executable.
    is_python = Path(sys.executable or "").name.lower().startswith("python")
    if not is_python or writable_folder() is None:
        return None

    call = f"main({variant.plain}, {variant.source!r}, {patient}, {for_any_size})"
    variables = {"NUMBA_BOUNDSCHECK": str(int(CHECK_BOUNDS))}
    if folder := numba_setting("CACHE_DIR"):
        variables["NUMBA_CACHE_DIR"] = str(folder)
    try:
        _helpers[variant] = helper = start_python(
            f"from {__name__} import main; {call}",
            variables,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
    except OSError:
        return None
    return helper


def main(plain: bool, source: str, patient: bool, for_any_size: bool) -> None:
    faulthandler.dump_traceback_later(_LONGEST_LIFE, exit=True)
    if patient and hasattr(os, "nice"):
        os.nice(10)
    with claimed(f"helper.{plain}.{source}", patience=0) as alone:
        if alone:
            warm_up(Variant(plain, source), for_any_size)
