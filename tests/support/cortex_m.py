"""Runs the machine code that mpy-cross emits for the Thumb kernels, under unicorn."""

import ast
import importlib.util
import io
import sys
import types
from unittest import mock

import numpy as np
import unicorn
from unicorn import arm_const as arm

from tinyrtk_host.micropython import compile_module
from tinyrtk_host.resources import FIRMWARE_PACKAGE

KERNELS = FIRMWARE_PACKAGE / "kernels"
CODE, RETURN, STACK_TOP, DATA, END = 0x1000, 0x8000, 0x10000, 0x20000, 0x60000
# A signalling NaN, which spoils any result that reads it.
GUARD = (0x7FA5A5A5).to_bytes(4, "little") * 64
ARGUMENTS = [arm.UC_ARM_REG_R0 + number for number in range(4)]
CALLEE_SAVED = [arm.UC_ARM_REG_R0 + number for number in range(4, 12)]
CALLEE_SAVED += [arm.UC_ARM_REG_S0 + number for number in range(16, 32)]
MOST_INSTRUCTIONS = 20_000_000


def machine_code(source, folder, march):
    """The code of each function in a module of assembler, by name, from its .mpy (version 6)."""
    compile_module(source, folder / "module.mpy", march, source.name)
    stream = io.BytesIO((folder / "module.mpy").read_bytes())

    def number():
        value = 0
        while (byte := stream.read(1)[0]) & 0x80:
            value = (value | byte & 0x7F) << 7
        return value | byte

    assert stream.read(4)[:2] == b"M\x06"
    names, constants = number(), number()
    assert constants == 0
    for _ in range(names):
        if not (length := number()) & 1:
            stream.read((length >> 1) + 1)
    stream.read(number() >> 3)  # the module's own bytecode
    functions = [node for node in ast.parse(source.read_text()).body if hasattr(node, "args")]
    assert number() == len(functions)
    code = {}
    for function in functions:
        code[function.name] = stream.read(number() >> 3)
        _flags, arguments, _types = number(), number(), number()
        assert arguments == len(function.args.args)
    assert not stream.read()
    return code


class Processor:
    """Calls functions as MicroPython does, with guard words on both sides of every buffer."""

    def __init__(self, model):
        self.cpu = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB)
        self.cpu.ctl_set_cpu_model(model)
        self.cpu.mem_map(0, END)
        self.instructions = 0
        self._free = CODE

    def count_instructions(self):
        def count(*_):
            self.instructions += 1

        self.cpu.hook_add(unicorn.UC_HOOK_CODE, count)

    def load(self, code):
        entry, self._free = self._free, self._free + (len(code) + 3 & ~3)
        self.cpu.mem_write(entry, code)
        return lambda *arguments: self._call(entry, arguments)

    def _call(self, entry, arguments):
        cpu, placed, free = self.cpu, {}, DATA
        for register, argument in zip(ARGUMENTS, arguments, strict=False):
            if not isinstance(argument, int) and id(argument) not in placed:
                view = memoryview(argument).cast("B")
                cpu.mem_write(free, GUARD + bytes(view) + GUARD)
                placed[id(argument)] = (free + len(GUARD), view)
                free += 2 * len(GUARD) + (len(view) + 3 & ~3)
            is_word = isinstance(argument, int)
            cpu.reg_write(register, argument if is_word else placed[id(argument)][0])
        for register in CALLEE_SAVED:
            cpu.reg_write(register, register)
        cpu.reg_write(arm.UC_ARM_REG_SP, STACK_TOP)
        cpu.reg_write(arm.UC_ARM_REG_LR, RETURN | 1)
        cpu.emu_start(entry | 1, RETURN, count=MOST_INSTRUCTIONS)
        assert cpu.reg_read(arm.UC_ARM_REG_PC) == RETURN, "the function did not return"
        assert cpu.reg_read(arm.UC_ARM_REG_SP) == STACK_TOP
        assert [cpu.reg_read(register) for register in CALLEE_SAVED] == CALLEE_SAVED
        for address, view in placed.values():
            assert cpu.mem_read(address - len(GUARD), len(GUARD)) == GUARD, "wrote before a buffer"
            assert cpu.mem_read(address + len(view), len(GUARD)) == GUARD, "wrote past a buffer"
        after = [(view, cpu.mem_read(address, len(view))) for address, view in placed.values()]
        for view, data in [(view, data) for view, data in after if view != data]:
            view[:] = data  # only those that changed, since two may share memory
        return cpu.reg_read(arm.UC_ARM_REG_R0)


def thumb_kernels(processor, folder, march="armv7emsp"):
    """The firmware's own class, with its assembler modules running on `processor`."""
    modules = {}
    for source in sorted(KERNELS.glob("thumb_*.py")):
        code = machine_code(source, folder, march)
        modules["tinyrtk.kernels." + source.stem] = types.SimpleNamespace(
            **{name: processor.load(body) for name, body in code.items()}
        )
    spec = importlib.util.spec_from_file_location("emulated_thumb", KERNELS / "thumb.py")
    thumb = importlib.util.module_from_spec(spec)
    with mock.patch.dict(sys.modules, modules):
        spec.loader.exec_module(thumb)
    kernels = thumb.ThumbKernels(np.float32, np.sqrt)
    kernels.vector = lambda size: np.zeros(size, np.float32)
    return kernels
