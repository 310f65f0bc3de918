"""The firmware keeps to arithmetic that gives the same bits on every runtime."""

import ast
import json
import subprocess
import sys
from pathlib import Path

import pytest

from support.eventful_run import VARIANTS, eventful_records
from tinyrtk_host.replay.runtimes import solve

FIRMWARE = Path(__file__).parents[2] / "firmware"
WATCHER = Path(__file__).parents[1] / "support" / "watched_arithmetic.py"
INTEGER_CALLS = ("const", "int", "len", "ord", "round")


def is_int(node, names):
    """True only where the source leaves no doubt."""
    match node:
        case ast.Constant(value=int()):
            return True
        case ast.Name(id=name):
            return name in names
        case ast.Call(func=ast.Name(id="min" | "max" | "abs"), args=arguments):
            return all(is_int(argument, names) for argument in arguments)
        case ast.Call(func=ast.Name(id=name)):
            return name in INTEGER_CALLS
        case ast.UnaryOp(operand=operand):
            return is_int(operand, names)
        case ast.BinOp(op=ast.LShift() | ast.RShift() | ast.BitAnd() | ast.BitOr() | ast.BitXor()):
            return True
        case ast.BinOp(left=left, op=operator, right=right) if not isinstance(operator, ast.Div):
            return is_int(left, names) and is_int(right, names)
    return False


def own_nodes(scope):
    for child in ast.iter_child_nodes(scope):
        yield child
        if not isinstance(child, ast.FunctionDef):
            yield from own_nodes(child)


def int_names(scope, outer):
    """Names that are annotated as int, or bound just once and to an int."""
    nodes = list(own_nodes(scope))
    bound = [n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)]
    names = outer - {*bound, *(n.arg for n in nodes if isinstance(n, ast.arg))}
    for node in nodes:
        match node:
            case ast.arg(arg=name, annotation=ast.Name(id="int")) if name not in bound:
                names.add(name)
            case ast.Assign(targets=[ast.Name(id=name)], value=value) if bound.count(name) == 1:
                names.update([name] * is_int(value, names))
            case ast.For(target=ast.Name(id=name), iter=ast.Call(func=ast.Name(id="range"))):
                names.update([name] * (bound.count(name) == 1))
    return names


def breach(node, names):
    match node:
        case ast.Constant(value=float() | complex()):
            return "a float literal"
        case ast.BinOp(op=ast.Div()) if is_int(node.left, names) and is_int(node.right, names):
            return "int / int"
        case ast.Import(names=aliases):
            modules = {alias.name.split(".")[0] for alias in aliases}
            return "a library's arithmetic" if modules & {"math", "cmath", "numpy"} else None
        case ast.ImportFrom(module="math", names=aliases):
            return "a library's arithmetic" if any(a.name != "sqrt" for a in aliases) else None
        case ast.ImportFrom(module=str(module)) if module.split(".")[0] in ("cmath", "numpy"):
            return "a library's arithmetic"
    return None


def breaches(scope, outer=frozenset()):
    names = int_names(scope, set(outer))
    for node in own_nodes(scope):
        if isinstance(node, ast.FunctionDef):
            yield from breaches(node, names)
        elif problem := breach(node, names):
            yield node.lineno, problem


def test_the_source_has_nothing_that_breaks_parity():
    paths = sorted(FIRMWARE.rglob("*.py"))
    assert len(paths) > 50
    found = [
        f"{path.relative_to(FIRMWARE)}:{line}: {problem}"
        for path in paths
        for line, problem in breaches(ast.parse(path.read_text(encoding="utf-8")))
    ]
    assert found == []


@pytest.mark.parametrize(
    ("source", "problem"),
    [
        ("x = y * 0.5", "a float literal"),
        ("def f():\n return 1e6", "a float literal"),
        ("x = 1 / 3", "int / int"),
        ("K = const(8)\ndef f(n: int):\n m = n + 1\n return max(m, 2) / K", "int / int"),
        ("def f(v):\n for i in range(3):\n  v[i] = i / len(v)", "int / int"),
        ("import math", "a library's arithmetic"),
        ("from math import sqrt, sin", "a library's arithmetic"),
        ("import numpy.linalg as la", "a library's arithmetic"),
        ("def f():\n from numpy import dot", "a library's arithmetic"),
        ("from math import sqrt\ndef f(n: int, real):\n return sqrt(real(n) / 3) + n // 2", None),
        ("n = 3\ndef f(n: float):\n return n / 2", None),
    ],
)
def test_the_scan_tells_a_breach_from_sound_code(source, problem):
    assert [text for _, text in breaches(ast.parse(source))] == [problem] * bool(problem)


def watch(*words):
    done = subprocess.run([sys.executable, WATCHER, *words], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_single_precision_makes_no_double_and_flushing_subnormals_changes_no_bit():
    watched = watch()
    assert watched["breaches"] == []
    assert watched["floats"] > 100_000
    runs = (solve(eventful_records(variant), "single", with_bits=True) for variant in VARIANTS)
    assert watched["bits"] == [result.bits for run in runs for result in run]


def test_the_watcher_sees_each_kind_of_breach(tmp_path):
    sample = tmp_path / "sample.py"
    sample.write_text(
        "import numpy\n"
        "one, n = numpy.float32(1), 3\n"
        "a = one * (n / 4)\n"
        "n /= 2\n"
        "b = numpy.ones(2, 'f') * numpy.arange(2)\n"
        "c = one / (1 << 30) / (1 << 30) / (1 << 30) / (1 << 30) / (1 << 10)\n"
        "d = one * (1 << 40)\n"
        "e = (one + 1) ** 3\n"
        "f = sum([one, one])\n"
        "g = numpy.sqrt(one + 1) / 3\n"
        "h = numpy.full(2, 1e-30, 'f')\n"
        "h *= h[0] * (1 << 30) * (1 << 30) * (1 << 10) / 8\n"
        "assert c == 0 and not h.any()\n"
    )
    assert watch(sample)["breaches"] == [
        "sample.py:3: a double",
        "sample.py:4: a double",
        "sample.py:5: a double",
        "sample.py:7: a long integer becomes a float",
        "sample.py:8: a float in **",
        "sample.py:9: a float in sum()",
    ]
