"""Splits `a, b = x, y` into single assignments, so that no tuple is allocated for it.

MicroPython saves that tuple only for two or three values with no brackets round them, and
`ast.unparse` always adds brackets.
"""

import ast
from collections.abc import Sequence

_PLAIN = ast.Name | ast.Constant | ast.BinOp | ast.UnaryOp  # these read no object's contents


def split(tree: ast.Module) -> None:
    for function in [node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)]:
        _Splitter(_seen_by_others(function)).generic_visit(function)


def _seen_by_others(function: ast.FunctionDef) -> set[str]:
    """The names that a call, or the handler of its exception, might read."""
    names = set()
    for node in ast.walk(function):
        if isinstance(node, ast.Global | ast.Nonlocal):
            names |= set(node.names)
        elif isinstance(node, ast.FunctionDef | ast.Lambda | ast.GeneratorExp | ast.Try):
            names |= set() if node is function else _names([node])
    return names


def _names(nodes: Sequence[ast.AST]) -> set[str]:
    return {each.id for node in nodes for each in ast.walk(node) if isinstance(each, ast.Name)}


class _Splitter(ast.NodeTransformer):
    def __init__(self, seen_by_others: set[str]) -> None:
        self._seen_by_others = seen_by_others

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        return node  # it has a turn of its own

    def visit_Assign(self, node: ast.Assign) -> ast.stmt | list[ast.stmt]:
        match node:
            case ast.Assign([ast.Tuple(targets)], ast.Tuple(values)) if len(targets) == len(
                values
            ) > 1 and not any(isinstance(each, ast.Starred) for each in targets + values):
                if all(self._may_precede(t, values[at + 1 :]) for at, t in enumerate(targets)):
                    return [ast.Assign([t], values[at], lineno=0) for at, t in enumerate(targets)]
                return _without_brackets(targets, values)
        return node

    def _may_precede(self, target: ast.expr, later: list[ast.expr]) -> bool:
        """Whether storing to the target leaves the later values as they were."""
        if isinstance(target, ast.Name):
            return target.id not in self._seen_by_others | _names(later)
        parts = [node for value in later for node in ast.walk(value) if isinstance(node, ast.expr)]
        return not isinstance(target, ast.Tuple) and all(isinstance(n, _PLAIN) for n in parts)


def _without_brackets(targets: list[ast.expr], values: list[ast.expr]) -> ast.stmt:
    """`ast.unparse` writes a name as it stands, so one name can hold the whole right side."""
    text = ", ".join(f"({ast.unparse(value)})" for value in values)
    return ast.Assign([ast.Tuple(targets)], ast.Name(text), lineno=0)
