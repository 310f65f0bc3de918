"""Writes comprehensions as loops.

MicroPython makes each a function of its own, and a closure whenever it runs.
"""

import ast
import itertools
from collections.abc import Iterator

from tinyrtk_host.compaction.syntax import blocks, every, rename, walk

_RESULT = "_result"
_Comprehension = ast.ListComp | ast.GeneratorExp
_EXHAUSTING = ("sum", "min", "max", "tuple", "list", "sorted", "bytes", "bytearray")


def unroll(tree: ast.Module) -> None:
    # Each block is taken once, so that no loop comes to lie within another with the same names.
    for node in {node for function in every(ast.FunctionDef, tree) for node in walk(function)}:
        for block in blocks(node):
            block[:] = [step for statement in block for step in _unrolled(statement)]


def _unrolled(statement: ast.stmt) -> list[ast.stmt]:
    """Only a comprehension that is evaluated before all else can move in front of its statement."""
    first: ast.expr | None = None
    match statement:
        case ast.Assign([ast.Tuple()], ast.GeneratorExp(element, clauses)):
            first = statement.value = ast.ListComp(element, clauses)
        case ast.Assign() | ast.Return() | ast.Expr():
            first = statement.value
        case ast.If(value) | ast.For(_, value):
            first = value
    if not (parts := _parts(next(_leading(first), None))):
        return [statement]
    comprehension, is_sum, replaced = parts
    if every(ast.Lambda, comprehension):  # it would see the variables of a later loop
        return [statement]
    loop = _loop(comprehension, is_sum)
    result = ast.Name(_RESULT, ast.Load())
    for node in walk(statement):
        for field, value in ast.iter_fields(node):
            if value is replaced:
                setattr(node, field, result)
            elif isinstance(value, list) and replaced in value:
                value[value.index(replaced)] = result
    return [*ast.parse(f"{_RESULT} = {0 if is_sum else []}").body, loop, statement]


def _parts(node: ast.AST | None) -> tuple[_Comprehension, bool, ast.AST] | None:
    """The comprehension, whether it is summed, and the expression that its result stands for."""
    match node:
        case ast.ListComp():
            return node, False, node
        case ast.Call(ast.Name("sum"), [ast.GeneratorExp() | ast.ListComp() as values], []):
            return values, True, node
        case ast.Call(ast.Name(name), [ast.GeneratorExp() as values], []) if name in _EXHAUSTING:
            return values, False, values
    return None


def _leading(node: ast.expr | None) -> Iterator[ast.expr]:
    """The operands in the order of evaluation, but for those that no comprehension can change."""
    if node is None or isinstance(node, ast.Name | ast.Constant):
        return
    operands: list[ast.expr] = []
    match node:
        case _ if _parts(node):
            pass
        case ast.Call(ast.Attribute(ast.Name()), operands) | ast.Call(ast.Name(), operands):
            pass
        case ast.Tuple(operands) | ast.List(operands):
            pass
        case ast.BinOp(left, _, right) | ast.Compare(left, _, [right, *_]):
            operands = [left, right]
        case ast.UnaryOp(_, first) | ast.BoolOp(_, [first, *_]) | ast.IfExp(first):
            operands = [first]
    yield from itertools.chain(*map(_leading, operands), [node])


def _loop(comprehension: _Comprehension, is_sum: bool) -> ast.stmt:
    """Its variables are renamed, as they must not overwrite the function's."""
    first, *_ = clauses = comprehension.generators
    variables = every(ast.Name, *(clause.target for clause in clauses))
    outer, first.iter = first.iter, ast.Constant(None)
    rename(comprehension, {node.id: f"_item{at}" for at, node in enumerate(variables)})
    first.iter = outer
    if is_sum:
        body: ast.stmt = ast.AugAssign(ast.Name(_RESULT, ast.Store()), ast.Add(), comprehension.elt)
    else:
        append = ast.Attribute(ast.Name(_RESULT, ast.Load()), "append")
        body = ast.Expr(ast.Call(append, [comprehension.elt], []))
    for clause in reversed(clauses):
        for condition in reversed(clause.ifs):
            body = ast.If(condition, [body], [])
        body = ast.For(clause.target, clause.iter, [body], [], lineno=0)
    return body
