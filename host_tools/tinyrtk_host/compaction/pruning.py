"""Removes from the qualified package what a board would load and never use."""

import ast
from collections import Counter

from tinyrtk_host.compaction.symbols import module_of, name_of
from tinyrtk_host.compaction.syntax import (
    classes,
    walk,
)

_ON_CPYTHON = "sys.implementation.name == 'cpython'"


def inline_literals(trees: dict[str, ast.Module]) -> None:
    """A global that only ever holds one string or truth value is replaced by it."""
    for tree in trees.values():
        _Folder({}).visit(tree)
    nodes = [node for tree in trees.values() for node in walk(tree)]
    stores = Counter(n.id for n in nodes if isinstance(n, ast.Name) and type(n.ctx) is not ast.Load)
    stores.update(node.asname for node in nodes if isinstance(node, ast.alias) and node.asname)
    literals = {}
    for statement in (statement for tree in trees.values() for statement in tree.body):
        match statement:
            case ast.Assign([ast.Name(symbol)], ast.Constant(str() | bool()) as value):
                if stores[symbol] == 1:
                    literals[symbol] = value
    for tree in trees.values():
        _Folder(literals).visit(tree)


class _Folder(ast.NodeTransformer):
    """Also settles the branches that only CPython takes."""

    def __init__(self, literals: dict[str, ast.Constant]) -> None:
        self._literals = literals

    def visit_Name(self, node: ast.Name) -> ast.expr:
        return self._literals.get(node.id, node) if isinstance(node.ctx, ast.Load) else node

    def visit_Compare(self, node: ast.Compare) -> ast.AST:
        is_cpython = isinstance(node.left, ast.Attribute) and ast.unparse(node) == _ON_CPYTHON
        return ast.Constant(False) if is_cpython else self.generic_visit(node)

    def visit_If(self, node: ast.If) -> ast.AST | list[ast.stmt]:
        self.generic_visit(node)
        match node.test:
            case ast.Constant(False) | ast.BoolOp(ast.And(), [ast.Constant(False), *_]):
                return node.orelse or ast.Pass()
        return node


def drop_unused(trees: dict[str, ast.Module], wanted: set[str]) -> None:
    """`wanted` has the symbols and the names of methods that are used from outside."""
    scopes: list[ast.Module | ast.ClassDef] = [*trees.values(), *classes(*trees.values())]
    while True:
        used = wanted.union(*map(_uses, trees.values()))
        before = sum(len(scope.body) for scope in scopes)
        for scope in scopes:
            scope.body = [each for each in scope.body if not _is_idle(each, used)] or [ast.Pass()]
        if sum(len(scope.body) for scope in scopes) == before:
            return


def drop_class_names(tree: ast.Module) -> None:
    """A class starts with two entries that nothing reads; its members can have their room."""
    for node in classes(tree):
        node.body[:0] = ast.parse("del __module__, __qualname__").body


def _uses(tree: ast.Module) -> set[str]:
    found = set()
    for node in walk(tree):
        if isinstance(node, ast.Name) and not isinstance(node.ctx, ast.Store):
            found.add(node.id)
        elif isinstance(node, ast.Attribute):
            found.add(node.attr)
        elif isinstance(node, ast.alias):
            found.add(node.name)
    return found


def _is_idle(statement: ast.stmt, used: set[str]) -> bool:
    match statement:
        case ast.FunctionDef(name) | ast.ClassDef(name):
            return name not in used and not name_of(name).startswith("__")
        case ast.Assign([ast.Name(name)]) if module_of(name):
            return name not in used
    return False
