"""Turns the loops into an object file, which takes some seconds and is done once."""

from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm
import numba
from llvmlite import ir
from numba import types
from numba.extending import register_jitable

from tinyrtk_host.compiled import loops

# Without `fastmath`, LLVM neither reorders a sum nor fuses a multiplication with an addition.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "boundscheck": False}

for _helper in loops.HELPERS:
    register_jitable(**_OPTIONS)(_helper)


def object_code(bits: int, machine: llvm.TargetMachine, prefix: str) -> bytes:
    """Each loop is a C function of one frame, and its name is its own after the prefix."""
    real = types.float32 if bits == 32 else types.float64
    kinds = {
        loops.Cells: types.CPointer(real),
        loops.Columns: types.CPointer(types.int16),
        loops.Words: types.CPointer(types.int32),
        float: real,
        int: types.int64,
        None: types.void,
    }
    whole = llvm.parse_assembly("")
    whole.triple = machine.triple
    for loop in loops.EXPORTED:
        *arguments, result = (kinds[kind] for kind in loop.__annotations__.values())
        function = numba.cfunc(result(*arguments), **_OPTIONS)(loop)
        module = llvm.parse_assembly(function.inspect_llvm())
        module.link_in(_entry(prefix + loop.__name__, function.native_name, loop, bits))
        whole.link_in(module)
    # Once the rest is private, LLVM sees that nothing raises, and drops numba's error handling.
    for function in whole.functions:
        if not (function.is_declaration or function.name.startswith(prefix)):
            function.linkage = "internal"
    passes = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(2))
    passes.getModulePassManager().run(whole, passes)
    for function in whole.functions:
        # Loading code that calls anything but the C library would end the process.
        if function.is_declaration and not function.name.startswith(("llvm.", "sqrt")):
            raise ImportError(f"this numba's code needs {function.name} at run time")
    return machine.emit_object(whole)


def _entry(name: str, callee: str, loop: Callable[..., Any], bits: int) -> llvm.ModuleRef:
    """A function that takes a loop's arguments from a frame, in which each has eight bytes."""
    word, double, pointer = ir.IntType(64), ir.DoubleType(), ir.PointerType()
    kinds = {int: word, float: ir.FloatType() if bits == 32 else double, None: ir.VoidType()}
    *taken, result = (kinds.get(kind, pointer) for kind in loop.__annotations__.values())
    module = ir.Module()
    entry = ir.Function(module, ir.FunctionType(result, [pointer]), name)
    builder, arguments = ir.IRBuilder(entry.append_basic_block()), []
    for index, kind in enumerate(taken):
        place = builder.gep(entry.args[0], [word(index)], source_etype=word)
        is_narrowed = isinstance(kind, ir.FloatType)
        value = builder.load(place, align=1, typ=double if is_narrowed else kind)
        arguments.append(builder.fptrunc(value, kind) if is_narrowed else value)
    value = builder.call(ir.Function(module, ir.FunctionType(result, taken), callee), arguments)
    if isinstance(result, ir.VoidType):
        builder.ret_void()
    else:
        builder.ret(value)
    return llvm.parse_assembly(str(module))
