"""Arrays on which a negative index is an error, for runs with bounds checks.

Numba's own checks let such an index wrap round. Without checks it would read outside
the array, because ``reference.py`` uses indices as they are.
"""

import operator
from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model


class _Checked(types.Array):
    """An array that behaves like any other, once its indices have been checked."""


register_model(_Checked)(models.ArrayModel)


def checked(kind: Any) -> Any:
    return _Checked(
        kind.dtype, kind.ndim, kind.layout, not kind.mutable, f"checked {kind._code}"
    )


def _refusing_negatives(operation: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind, index_kind, *others = signature.args
        indices = [(args[1], index_kind)]
        if isinstance(index_kind, types.BaseTuple):
            indices = list(zip(cgutils.unpack_tuple(builder, args[1]), index_kind))
        for index, own_kind in indices:
            if isinstance(own_kind, types.Integer) and own_kind.signed:
                with cgutils.if_unlikely(builder, cgutils.is_neg_int(builder, index)):
                    context.call_conv.return_user_exc(builder, IndexError, ())
        usual = types.Array(kind.dtype, kind.ndim, kind.layout, not kind.mutable)
        as_usual = signature.return_type(usual, index_kind, *others)
        return context.get_function(operation, as_usual)(builder, args)

    return build


for _index in types.Integer, types.BaseTuple:
    lower_builtin(operator.getitem, _Checked, _index)(
        _refusing_negatives(operator.getitem)
    )
    lower_builtin(operator.setitem, _Checked, _index, types.Any)(
        _refusing_negatives(operator.setitem)
    )
