"""Built-in functions as single instructions.

Numba compiles a function of its own for each mix of argument types that these
meet, which would be much of the build's time.
"""

import operator
from typing import Any

from numba import types
from numba.extending import intrinsic


def _extreme(comparison: Any) -> Any:
    @intrinsic
    def pick(typing_context: Any, one: Any, other: Any) -> Any:
        is_real = isinstance(one, types.Float) or isinstance(other, types.Float)
        kind = types.float64 if is_real else types.int64

        def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            beats = context.get_function(comparison, types.boolean(kind, kind))
            return builder.select(beats(builder, args[::-1]), args[1], args[0])

        return kind(kind, kind), build

    return pick


BUILTINS = {"min": _extreme(operator.lt), "max": _extreme(operator.gt)}
