"""Runs the firmware in single precision with every operation and call inspected.

Subnormal results are flushed to zero, as on an RP2040. It prints JSON: each line that breaks a
rule of docs/parity.md, the count of float results, and every epoch's bits. Given a file, it
runs that instead. It is a program because it rewrites modules on import.
"""

import ast
import builtins
import json
import operator
import sys
from importlib.machinery import SourceFileLoader
from pathlib import Path

import numpy as np

OPERATORS = {
    ast.Add: "add",
    ast.Sub: "sub",
    ast.Mult: "mul",
    ast.Div: "truediv",
    ast.Pow: "pow",
}
FLOATS = (float, np.floating, np.ndarray)
SMALLEST_NORMAL = np.finfo(np.float32).tiny
LONG = 1 << 32  # a 32-bit MicroPython may round twice when it converts more
found = set()
counts = {"floats": 0}
bits = []


def result(value, place):
    if isinstance(value, FLOATS):
        counts["floats"] += 1
        if np.asarray(value).dtype == np.float64:
            found.add((*place, "a double"))
        elif (tiny := (value != 0) & (abs(value) < SMALLEST_NORMAL)).any():
            if not isinstance(value, np.ndarray):
                return value * 0
            value[tiny] *= 0
    return value


def operation(name, left, right, place):
    value = getattr(operator, name)(left, right)
    if isinstance(value, FLOATS):
        _conversions((left, right), place)
        if name == "pow":
            found.add((*place, "a float in **"))
    return result(value, place)


def called(function, place):
    """Only the two callables whose arguments or result matter are wrapped."""
    if function is not sum and function is not np.float32:
        return function

    def wrapper(*arguments):
        value = function(*arguments)
        if function is np.float32:
            _conversions(arguments, place)
        elif isinstance(value, FLOATS):
            found.add((*place, "a float in sum()"))  # CPython compensates it, MicroPython does not
        return value

    return wrapper


def _conversions(values, place):
    if any(isinstance(value, int) and abs(value) >= LONG for value in values):
        found.add((*place, "a long integer becomes a float"))


class Rewriter(ast.NodeTransformer):
    def __init__(self, name):
        self._name = name

    def _hook(self, hook, node, *arguments):
        place = ast.Constant((self._name, node.lineno))
        call = ast.Call(ast.Name(f"watch_{hook}", ast.Load()), [*arguments, place], [])
        return ast.copy_location(call, node)

    def visit_BinOp(self, node):
        self.generic_visit(node)
        if name := OPERATORS.get(type(node.op)):
            return self._hook("operation", node, ast.Constant(name), node.left, node.right)
        return node

    def visit_AugAssign(self, node):
        if type(node.op) not in OPERATORS:
            return self.generic_visit(node)
        target, again = (ast.parse(ast.unparse(node.target), mode="eval").body for _ in range(2))
        inspected = ast.Assign([target], self._hook("result", node, again), lineno=node.lineno)
        return [self.generic_visit(node), inspected]

    def visit_Call(self, node):
        self.generic_visit(node)
        node.func = self._hook("called", node, node.func)
        return self._hook("result", node, node)


def rewritten(path):
    tree = Rewriter(path.name).visit(ast.parse(path.read_text(encoding="utf-8")))
    return compile(ast.parse(ast.unparse(tree)), path, "exec")


def rewrite_firmware_on_import():
    original = SourceFileLoader.get_code

    def get_code(loader, name):
        is_firmware = name.split(".")[0] == "tinyrtk"
        return rewritten(Path(loader.path)) if is_firmware else original(loader, name)

    SourceFileLoader.get_code = get_code


def run_firmware():
    from support.eventful_run import VARIANTS, eventful_records
    from tinyrtk.bits import bits_line
    from tinyrtk.protocols import nmea
    from tinyrtk.records import Player
    from tinyrtk_host.arithmetic import host_kernels

    def report(solution):
        bits.append(bits_line(player.rover.engine))
        nmea.gga(solution), nmea.rmc(solution), nmea.gst(solution)

    player = Player(report, host_kernels("single", "numpy"))
    for variant in VARIANTS:
        for record in eventful_records(variant):
            player.play(*record)


if __name__ == "__main__":
    vars(builtins).update(watch_result=result, watch_operation=operation, watch_called=called)
    sys.path[0] = str(Path(__file__).parents[1])
    if sys.argv[1:]:
        exec(rewritten(Path(sys.argv[1])), {})
    else:
        rewrite_firmware_on_import()
        run_firmware()
    breaches = [f"{name}:{line}: {problem}" for name, line, problem in sorted(found)]
    print(json.dumps(counts | {"breaches": breaches, "bits": bits}))
