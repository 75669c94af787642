"""Makes one LLVM module of a kernel and its routines, using Numba's internals.

Left alone, Numba optimises each routine with all that it calls and makes machine
code of it, and then does so again for every caller. Here it only translates.
"""

from types import CellType, FunctionType
from typing import Any, ClassVar

import llvmlite.binding as llvm
import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.compiler import Compiler
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate

from pyvrp_cwg.jit.arguments import Signature
from pyvrp_cwg.jit.compiler import primitives, shortcuts
from pyvrp_cwg.jit.compiler.reference import Reference, as_passed
from pyvrp_cwg.jit.compiler.versions import version_for
from pyvrp_cwg.jit.marks import ByType, ForEach, Mark, Primitive, Routine
from pyvrp_cwg.jit.options import CHECK_BOUNDS

_OPTIONS = {"error_model": "numpy", "boundscheck": CHECK_BOUNDS}
_BARE = {"_nrt": False, "no_cfunc_wrapper": True, "no_cpython_wrapper": True}
_WORD = ir.IntType(64)


# Passes for what our code never uses: closures, literals, array expressions.
_IDLE_PASSES = {
    *("WithLifting", "InlineClosureLikes", "RewriteDynamicRaises", "InlineInlinables"),
    *("MakeFunctionToJitFunction", "FindLiterallyCalls", "LiteralUnroll"),
    *("LiteralPropagationSubPipelinePass", "InlineOverloads", "NopythonRewrites"),
    *("NoPythonSupportedFeatureValidation", "DumpParforDiagnostics"),
}


class _TranslateOnly(Compiler):
    def define_pipelines(self) -> list[Any]:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [
            step for step in pipeline.passes if step[0].__name__ not in _IDLE_PASSES
        ]
        pipeline.finalize()
        return [pipeline]

    def compile_extra(self, function: Any) -> Any:
        context = self.state.targetctx
        library = context.codegen().create_library(function.__qualname__)
        library.own_modules = []
        library.add_ir_module = lambda module: library.own_modules.append(
            _parse(module)
        )
        library.finalize = lambda: setattr(library, "_finalized", True)
        self.state.library, self.state.flags.no_compile = library, True
        result = super().compile_extra(function)

        # Numba finds a routine by its entry point, which must be a unique builtin.
        stand_in = [function].copy
        context.insert_user_function(stand_in, result.fndesc, [library])
        return result._replace(entry_point=stand_in)


def _widened(args: Any) -> tuple[Any, ...]:
    """Passes every integer as int64, so one compilation serves all callers."""
    return tuple(
        types.int64 if isinstance(arg, types.Integer) else types.unliteral(arg)
        for arg in args
    )


class _Translator:
    def __init__(self) -> None:
        self._done: dict[Mark, Any] = {}

    def bound(self, function: Any) -> Any:
        """A copy of the function, with the marks that it refers to translated."""
        names = function.__globals__ | shortcuts.BUILTINS
        for name in function.__code__.co_names:
            if isinstance(mark := names.get(name), Mark):
                names[name] = self._translated(mark)
        held = [cell.cell_contents for cell in function.__closure__ or ()]
        cells = tuple(
            CellType(self._translated(one) if isinstance(one, Mark) else one)
            for one in held
        )
        copy = FunctionType(
            function.__code__, names, None, function.__defaults__, cells
        )
        copy.__qualname__ = function.__qualname__
        return copy

    def routine(self, function: Any, inlined: bool) -> Any:
        options = _OPTIONS | _BARE | {"pipeline_class": _TranslateOnly}
        compiled = numba.njit(forceinline=inlined, **options)(self.bound(function))
        resolve = compiled.get_call_template
        compiled.get_call_template = lambda args, named: resolve(_widened(args), named)
        return compiled

    def choice(self, mark: ByType | ForEach) -> Any:
        translator = self

        class Choice(AbstractTemplate):
            key = mark
            compiled: ClassVar[dict[Any, Any]] = {}

            def generic(self, args: Any, named: Any) -> Any:
                version = translator._translated(version_for(mark, args))
                version.compile(_widened(args))
                result = version.overloads[_widened(args)]
                self.compiled[result.signature] = result.entry_point
                return result.signature

            def get_impl_key(self, signature: Any) -> Any:
                return self.compiled[signature]

        return type("Chosen", (), {"_numba_type_": types.Function(Choice)})()

    def _translated(self, mark: Mark) -> Any:
        if mark not in self._done:
            match mark:
                case Routine(function, inlined):
                    self._done[mark] = self.routine(function, inlined)
                case ByType() | ForEach():
                    self._done[mark] = self.choice(mark)
                case Primitive(name):
                    self._done[mark] = getattr(primitives, name)
        return self._done[mark]


_TRANSLATOR = _Translator()


def lower(function: Any, signature: Signature, symbol: str) -> tuple[Any, str]:
    """A module that defines ``symbol``, and a letter for each value it returns."""
    arguments = _type_of(signature)
    passed = tuple(map(as_passed, arguments))
    kernel = _TRANSLATOR.routine(function, inlined=False)
    kernel.compile(passed)
    result = kernel.overloads[passed]
    entry, returns = _entry(result, arguments, symbol)
    module = _parse(entry)
    for piece in _modules(result.library, set()):
        module.link_in(piece, preserve=True)
    return module, returns


def _parse(module: Any) -> Any:
    return llvm.parse_assembly(cgutils.normalize_ir_text(str(module)))


def _modules(library: Any, seen: set[Any]) -> list[Any]:
    if library in seen:
        return []
    seen.add(library)
    if not hasattr(library, "own_modules"):  # one of Numba's, already linked
        return [library._get_module_for_linking()]
    called = [_modules(other, seen) for other in library._linking_libraries]
    return [*library.own_modules, *(piece for pieces in called for piece in pieces)]


def _type_of(signature: Signature) -> Any:
    if isinstance(signature, str):
        return types.float64 if signature == "f8" else types.int64
    kind, detail = signature
    if isinstance(detail, int):
        element = numba.from_dtype(kind)
        return types.Array(element, detail, "C") if detail else element
    return types.BaseTuple.from_types([_type_of(item) for item in detail], kind)


def _entry(result: Any, arguments: Any, symbol: str) -> tuple[Any, str]:
    """``int symbol(words, results)``, which gives 0 unless the kernel raised."""
    context = cpu_target.target_context
    module = context.create_module(symbol)
    block = ir.LiteralStructType([context.get_value_type(kind) for kind in arguments])
    shape = ir.FunctionType(ir.IntType(32), [block.as_pointer(), _WORD.as_pointer()])
    function = ir.Function(module, shape, symbol)
    builder = ir.IRBuilder(function.append_basic_block())

    values = []
    for index, kind in enumerate(result.signature.args):
        address = cgutils.gep_inbounds(builder, function.args[0], 0, index)
        values.append(address if isinstance(kind, Reference) else builder.load(address))
    returned = result.signature.return_type
    callee = context.declare_function(module, result.fndesc)
    status, answer = context.call_conv.call_function(
        builder, callee, returned, result.signature.args, values
    )

    items = [] if returned == types.none else [(answer, returned)]
    if isinstance(returned, types.BaseTuple):
        items = list(zip(cgutils.unpack_tuple(builder, answer), returned))
    letters = ""
    for index, (value, kind) in enumerate(items):
        is_real = isinstance(kind, types.Float)
        wide = types.float64 if is_real else types.int64
        word = builder.bitcast(context.cast(builder, value, kind, wide), _WORD)
        builder.store(word, builder.gep(function.args[1], [_WORD(index)]))
        letters += "d" if is_real else "q"
    builder.ret(builder.zext(status.is_error, ir.IntType(32)))
    return module, letters
