"""Writes a rewritten module with each statement on the line that it came from."""

import ast
from itertools import pairwise

from tinyrtk_host.compaction.syntax import blocks, walk


def unparse(tree: ast.Module) -> str:
    """Viper, which has no line numbers, is written tightly, since it has gained statements."""
    written = ast.unparse(tree)
    wanted: dict[int, int] = {}  # by line of `written`
    joined: set[int] = set()
    for old, new in zip(_statements(tree), _statements(ast.parse(written)), strict=True):
        wanted[new.lineno] = getattr(old, "lineno", 0)
        if _is_viper(new):
            joined |= _continuations(new)
    lines: list[str] = []
    for number, line in enumerate(written.splitlines(), 1):
        if number in joined:
            lines[-1] += "; " + line.strip()
        elif line:
            lines += [""] * (wanted.get(number, 0) - 1 - len(lines)) + [line]
    return "\n".join(lines)


def _is_viper(node: ast.AST) -> bool:
    marks = map(ast.unparse, getattr(node, "decorator_list", ()))
    return "micropython.viper" in marks


def _statements(node: ast.AST) -> list[ast.stmt]:
    found: list[ast.stmt] = []
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.stmt):
            found.append(child)
        if not (isinstance(child, ast.expr) or _is_viper(child)):
            found += _statements(child)
    return found


def _continuations(function: ast.AST) -> set[int]:
    """The lines of simple statements that follow another."""
    return {
        second.lineno
        for node in walk(function)
        for block in blocks(node)
        for first, second in pairwise(block)
        if not (hasattr(first, "body") or hasattr(second, "body"))
    }
