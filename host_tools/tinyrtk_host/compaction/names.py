"""Numbers the names that no other module can reach, so that all modules share a few."""

import ast
from collections.abc import Iterable


def strings(tree: ast.AST) -> set[str]:
    values = (node.value for node in ast.walk(tree) if isinstance(node, ast.Constant))
    return {value for value in values if isinstance(value, str)}


def keywords(trees: Iterable[ast.Module]) -> set[str | None]:
    return {node.arg for tree in trees for node in ast.walk(tree) if isinstance(node, ast.keyword)}


def shared(trees: Iterable[ast.Module]) -> set[str]:
    """Names that might be reached other than as `self.name` or as a module's own variable."""
    names = set()
    for tree in trees:
        names |= strings(tree)
        inherits = any(isinstance(node, ast.ClassDef) and node.bases for node in ast.walk(tree))
        for node in ast.walk(tree):
            if isinstance(node, ast.Attribute) and (
                inherits or getattr(node.value, "id", "") != "self"
            ):
                names.add(node.attr)
            elif isinstance(node, ast.alias):
                names |= {node.name, node.asname or ""}
            elif isinstance(node, ast.FunctionDef):
                names.add(node.name)
            elif isinstance(node, ast.ClassDef):
                names |= {node.name, *_variables(node)}
    return names


def number_parameters(scope: ast.Module | ast.ClassDef, keywords: set[str | None]) -> None:
    """A parameter with a default is likely to be passed by keyword, so it keeps its name."""
    for function in scope.body:
        if isinstance(function, ast.ClassDef):
            number_parameters(function, keywords)
        elif isinstance(function, ast.FunctionDef) and not function.decorator_list:
            plain = function.args.args[: len(function.args.args) - len(function.args.defaults)]
            names = {p.arg: f"_p{at}" for at, p in enumerate(plain) if p.arg not in keywords}
            for part in (*plain, *function.body):
                _rename(part, names)


def number_attributes(tree: ast.Module, shared: set[str]) -> None:
    nodes = [node for node in ast.walk(tree) if isinstance(node, ast.Attribute)]
    names = _numbered((node.attr for node in nodes), shared)
    for node in nodes:
        node.attr = names.get(node.attr, node.attr)


def number_variables(tree: ast.Module, shared: set[str]) -> None:
    _rename(tree, _numbered(_variables(tree), shared))


def _variables(scope: ast.Module | ast.ClassDef) -> list[str]:
    targets = (node.targets for node in scope.body if isinstance(node, ast.Assign))
    return [target.id for each in targets for target in each if isinstance(target, ast.Name)]


def _numbered(names: Iterable[str], shared: set[str]) -> dict[str, str]:
    private = (name for name in names if name[0] == "_" and name[1:2].isalpha())
    unique = dict.fromkeys(name for name in private if name not in shared)
    return {name: f"_{at}" for at, name in enumerate(unique)}


def _rename(tree: ast.AST, names: dict[str, str]) -> None:
    for node in ast.walk(tree) if names else ():
        if isinstance(node, ast.Name):
            node.id = names.get(node.id, node.id)
        elif isinstance(node, ast.arg):
            node.arg = names.get(node.arg, node.arg)
        elif isinstance(node, ast.Global | ast.Nonlocal):
            node.names = [names.get(name, name) for name in node.names]
