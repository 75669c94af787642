"""Compiles the routines inside a kernel once, with the kernel.

Left alone, Numba optimises each routine with all that it calls and makes machine
code of it, and then does so again for every caller. That doubles the wait on a
first run. Skipping it takes Numba's internals, so it is only done on the
versions that it is known to fit.
"""

from typing import Any

import numba
from numba.core.compiler import Compiler

KNOWN_NUMBA = (0, 61) <= numba.version_info.short <= (0, 68)


class _LinkOnly(Compiler):
    def compile_extra(self, function: Any) -> Any:
        context = self.state.targetctx
        library = context.codegen().create_library(function.__qualname__)
        library._optimize_final_module = lambda: None
        library._finalize_final_module = lambda: setattr(library, "_finalized", True)
        self.state.library, self.state.flags.no_compile = library, True
        result = super().compile_extra(function)

        # Numba finds a routine by its entry point, which must be a unique builtin.
        stand_in = [function].copy
        context.insert_user_function(stand_in, result.fndesc, [library])
        return result._replace(entry_point=stand_in)


ROUTINE_COMPILER = _LinkOnly if KNOWN_NUMBA else Compiler
