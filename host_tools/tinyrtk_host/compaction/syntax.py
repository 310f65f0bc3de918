"""Ways through a syntax tree that the steps of linking share."""

import ast
from collections.abc import Iterator
from typing import TypeVar

Function = ast.FunctionDef | ast.Lambda
Comprehension = ast.ListComp | ast.SetComp | ast.DictComp | ast.GeneratorExp
_Node = TypeVar("_Node", bound=ast.AST)


class _Branches(dict[type, tuple[str, ...]]):
    """For each kind of node, the fields that may hold others."""

    def __missing__(self, kind: type[ast.AST]) -> tuple[str, ...]:
        plain = ("ctx", "id", "attr", "arg", "type_comment")
        fields = () if kind is ast.Constant else kind._fields
        self[kind] = tuple(name for name in fields if name not in plain)
        return self[kind]


_BRANCHES = _Branches()


def walk(tree: ast.AST) -> list[ast.AST]:
    """As `ast.walk`, in a fifth of the time."""
    nodes = [tree]
    for node in nodes:
        for name in _BRANCHES[type(node)]:
            value = getattr(node, name, None)
            if type(value) is list:
                for each in value:
                    if isinstance(each, ast.AST):
                        nodes.append(each)
            elif isinstance(value, ast.AST):
                nodes.append(value)
    return nodes


def every(kind: type[_Node], *trees: ast.AST) -> list[_Node]:
    return [node for tree in trees for node in walk(tree) if type(node) is kind]


def blocks(node: ast.AST) -> list[list[ast.stmt]]:
    """The lists of statements that belong to the node itself."""
    fields = (getattr(node, name, None) for name in ("body", "orelse", "finalbody"))
    return [field for field in fields if isinstance(field, list)]


def strings(tree: ast.AST) -> set[str]:
    return {node.value for node in every(ast.Constant, tree) if isinstance(node.value, str)}


def identifiers(tree: ast.AST) -> set[str]:
    """Its attribute names, and its strings, which might name one."""
    return strings(tree) | {node.attr for node in every(ast.Attribute, tree)}


def classes(*trees: ast.Module) -> list[ast.ClassDef]:
    return [node for tree in trees for node in tree.body if isinstance(node, ast.ClassDef)]


def is_assembler(node: ast.FunctionDef) -> bool:
    return any(ast.unparse(mark).startswith("micropython.asm") for mark in node.decorator_list)


def in_scope(scope: ast.AST) -> Iterator[ast.AST]:
    """The nodes below `scope`, without those of the scopes within it."""
    pending = list(ast.iter_child_nodes(scope))
    for node in pending:
        yield node
        if not isinstance(node, Function | ast.ClassDef | Comprehension | ast.Name | ast.Constant):
            pending += ast.iter_child_nodes(node)


def bound_names(scope: ast.AST) -> set[str]:
    """What a scope defines, other than by importing."""
    names, declared_global = set(), set()
    for node in in_scope(scope):
        match node:
            case (
                ast.Name(name, ast.Store())
                | ast.arg(name)
                | ast.FunctionDef(name)
                | ast.ClassDef(name)
                | ast.ExceptHandler(_, str(name))
            ):
                names.add(name)
            case ast.Global():
                declared_global |= set(node.names)
    return names - declared_global


def rename(tree: ast.AST, names: dict[str, str]) -> None:
    """Variables and parameters, whatever their scope."""
    for node in walk(tree) if names else ():
        if isinstance(node, ast.Name):
            node.id = names.get(node.id, node.id)
        elif isinstance(node, ast.arg):
            node.arg = names.get(node.arg, node.arg)
        elif isinstance(node, ast.Global | ast.Nonlocal):
            node.names = [names.get(name, name) for name in node.names]
