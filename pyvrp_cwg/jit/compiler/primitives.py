"""Machine operations, written with Numba's public extension interface."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from pyvrp_cwg.jit.native import IS_X86


@intrinsic
def read_int64(typing_context: Any, address: Any, index: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        start = builder.inttoptr(args[0], args[1].type.as_pointer())
        return builder.load(builder.gep(start, [args[1]]))

    return types.int64(types.uint64, types.int64), build


@intrinsic
def trailing_zeros(typing_context: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], context.get_constant(types.boolean, False))

    return types.int64(types.int64), build


@intrinsic
def cycles(typing_context: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        word = ir.IntType(64)
        if not IS_X86:
            return word(0)  # elsewhere the counter may be closed to programs
        name, shape = "llvm.readcyclecounter", ir.FunctionType(word, [])
        return builder.call(builder.module.declare_intrinsic(name, fnty=shape), [])

    return types.int64(), build
