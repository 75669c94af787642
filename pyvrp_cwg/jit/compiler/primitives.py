"""Machine operations, written with Numba's public extension interface."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from pyvrp_cwg.jit.native import IS_X86


@intrinsic
def read_int64(typing_context: Any, address: Any, index: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        start = builder.inttoptr(args[0], args[1].type.as_pointer())
        return builder.load(builder.gep(start, [args[1]]))

    return types.int64(types.uint64, types.int64), build


@intrinsic
def write_int64(typing_context: Any, address: Any, index: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        start = builder.inttoptr(args[0], args[1].type.as_pointer())
        builder.store(args[2], builder.gep(start, [args[1]]))
        return context.get_dummy_value()

    return types.none(types.uint64, types.int64, types.int64), build


@intrinsic
def call_kernel(typing_context: Any, entry: Any, words: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = ir.IntType(64).as_pointer()
        shape = ir.FunctionType(ir.IntType(32), [pointer, pointer])
        results = cgutils.alloca_once(builder, ir.IntType(64), size=8)
        function = builder.inttoptr(args[0], shape.as_pointer())
        return builder.call(function, [builder.inttoptr(args[1], pointer), results])

    return types.int32(types.uint64, types.uint64), build


@intrinsic
def seldom(typing_context: Any, condition: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bit = ir.IntType(1)
        shape = ir.FunctionType(bit, [bit, bit])
        expect = builder.module.declare_intrinsic("llvm.expect", [bit], shape)
        return builder.call(expect, [args[0], bit(0)])

    return types.boolean(types.boolean), build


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
