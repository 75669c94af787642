"""Named tuples that hold arrays go by reference.

Numba passes a tuple of a dozen arrays as a hundred scalars, at every call. One
pointer compiles much faster, and its fields are read just as a tuple's are.
Arrays read through one take no negative indices, which spares a branch on each
access. With bounds checks on they are checked, as ``checked.py`` describes.
"""

import operator
from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_getattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import lower_builtin, models, register_model

from pyvrp_cwg.jit.compiler.checked import checked
from pyvrp_cwg.jit.options import CHECK_BOUNDS

_DATA, _SHAPE = 4, 5  # places in Numba's structure for an array


class _Direct(types.Array):
    """A C-contiguous array whose indices are used as they are."""


register_model(_Direct)(models.ArrayModel)


class Reference(types.Type):
    def __init__(self, target: Any) -> None:
        self.target, self.instance_class = target, target.instance_class
        # Numba writes names out all the time, and the target's runs to pages.
        super().__init__(f"&{self.instance_class.__name__}{target._code}")
        self._fields: dict[str, Any] = {}

    def field(self, name: str) -> Any:
        if name not in self._fields:
            self._fields[name] = self._field(name)
        return self._fields[name]

    def _field(self, name: str) -> Any:
        kind = self.target[self.target.fields.index(name)]
        if isinstance(kind, types.Array) and kind.is_c_contig and not CHECK_BOUNDS:
            return _Direct(
                kind.dtype, kind.ndim, "C", not kind.mutable, f"&{kind._code}"
            )
        return as_passed(kind)


@register_model(Reference)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Reference) -> None:
        pointer = manager.lookup(kind.target).get_value_type().as_pointer()
        super().__init__(manager, kind, pointer)


@infer_getattr
class _Fields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, kind: Reference, name: str) -> Any:
        return kind.field(name) if name in kind.target.fields else None


@lower_getattr_generic(Reference)
def _read_field(context: Any, builder: Any, kind: Any, pointer: Any, name: str) -> Any:
    address = cgutils.gep_inbounds(builder, pointer, 0, kind.target.fields.index(name))
    if isinstance(kind.field(name), Reference):
        return address
    if isinstance(kind.field(name), _Direct):
        return _load_array(builder, address)
    return _load_constant(builder, address)


def _load_constant(builder: Any, address: Any) -> Any:
    """No kernel writes to its block of arguments, so loads may leave any loop."""
    value = builder.load(address)
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


def _load_array(builder: Any, address: Any) -> Any:
    """LLVM forgets that a structure is constant when it splits its load."""
    array = builder.load(address)
    axes = range(len(array.type.elements[_SHAPE]))
    for place in [_DATA], *([_SHAPE, axis] for axis in axes):
        field = cgutils.gep_inbounds(builder, address, 0, *place)
        array = builder.insert_value(array, _load_constant(builder, field), place)
    return array


def holds_arrays(kind: Any) -> bool:
    if isinstance(kind, types.BaseTuple):
        return any(map(holds_arrays, kind))
    return isinstance(kind, types.Array)


def as_passed(kind: Any) -> Any:
    if CHECK_BOUNDS and isinstance(kind, types.Array):
        return checked(kind)
    by_reference = isinstance(kind, types.BaseNamedTuple) and holds_arrays(kind)
    return Reference(kind) if by_reference else kind


def _element(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    (kind, index_kind), (array, index) = signature.args[:2], args[:2]
    indices = [(index, index_kind)]
    if isinstance(index_kind, types.BaseTuple):
        indices = list(zip(cgutils.unpack_tuple(builder, index), index_kind))
    if len(indices) != kind.ndim or isinstance(indices[-1][1], types.SliceType):
        raise NotImplementedError("Index every dimension of an array in a reference.")

    model, offset = context.data_model_manager[kind], None
    for axis, (value, value_kind) in enumerate(indices):
        step = context.cast(builder, value, types.unliteral(value_kind), types.intp)
        if offset is not None:
            extent = builder.extract_value(model.get(builder, array, "shape"), axis)
            step = builder.add(builder.mul(offset, extent), step)
        offset = step
    return builder.gep(model.get(builder, array, "data"), [offset], inbounds=True)


@lower_builtin(operator.getitem, _Direct, types.Integer)
@lower_builtin(operator.getitem, _Direct, types.BaseTuple)
def _get(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    address = _element(context, builder, signature, args)
    return context.unpack_value(builder, signature.args[0].dtype, address)


@lower_builtin(operator.setitem, _Direct, types.Integer, types.Any)
@lower_builtin(operator.setitem, _Direct, types.BaseTuple, types.Any)
def _set(context: Any, builder: Any, signature: Any, args: Any) -> None:
    dtype = signature.args[0].dtype
    value = context.cast(builder, args[2], signature.args[2], dtype)
    context.pack_value(
        builder, dtype, value, _element(context, builder, signature, args)
    )
