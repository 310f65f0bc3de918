"""Turns the loops into an object file, which takes some seconds and is done once."""

from typing import Any

import llvmlite.binding as llvm
import numba
from numba import types
from numba.extending import register_jitable

from tinyrtk_host.compiled import loops

# Without `fastmath`, LLVM neither reorders a sum nor fuses a multiplication with an addition.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "boundscheck": False}

for _helper in loops.HELPERS:
    register_jitable(**_OPTIONS)(_helper)


def object_code(bits: int, machine: llvm.TargetMachine, prefix: str) -> bytes:
    """Each loop is a C function, whose name is its own after the prefix."""
    real = types.float32 if bits == 32 else types.float64
    kinds = {
        loops.Cells: types.CPointer(real),
        loops.Columns: types.CPointer(types.int16),
        loops.Words: types.CPointer(types.int32),
        float: real,
        int: types.intp,
        None: types.void,
    }
    whole = llvm.parse_assembly("")
    whole.triple = machine.triple
    for loop in loops.EXPORTED:
        *arguments, result = (kinds[kind] for kind in loop.__annotations__.values())
        function = numba.cfunc(result(*arguments), **_OPTIONS)(loop)
        module = llvm.parse_assembly(function.inspect_llvm())
        module.get_function(function.native_name).name = prefix + loop.__name__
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
