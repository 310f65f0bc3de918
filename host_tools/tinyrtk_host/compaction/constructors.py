"""Makes plain functions of the constructors, so that they can be moved away from their classes.

`Part(x)` becomes `Part.new(Part(), x)`, where `Part.new` is a symbol of its own.
"""

import ast
from typing import NamedTuple

from tinyrtk_host.compaction.symbols import lazy_imports, module_of
from tinyrtk_host.compaction.syntax import classes, every, in_scope


class _Mention(NamedTuple):
    node: ast.Name
    symbol: str
    lazy: ast.ImportFrom | None  # that brings it into its function


def detach(trees: dict[str, ast.Module], exported: set[str]) -> None:
    """A class keeps its constructor if it, or one of its kin, is used other than by calling it."""
    owners = {node.name: node for node in classes(*trees.values())}
    bases = {name: ast.unparse(node.bases[0]) for name, node in owners.items() if node.bases}

    def lineage(name: str) -> list[str]:
        return [name, *lineage(bases[name])] if name in bases else [name]

    calls = {call.func: call for call in every(ast.Call, *trees.values())}
    plain = set(calls).union(*(node.bases for node in owners.values()))
    mentions = [each for tree in trees.values() for each in _mentions(tree)]
    escaping = exported | {each.symbol for each in mentions if each.node not in plain}
    free = owners.keys() - {lineage(name)[-1] for name in escaping}  # by the first of their kin
    methods = {
        name: method
        for name, node in owners.items()
        for method in node.body
        if isinstance(method, ast.FunctionDef)
        and method.name == "__init__"
        and lineage(name)[-1] in free
    }

    def constructor(name: str) -> str | None:
        return next((f"{each}.new" for each in lineage(name) if each in methods), None)

    for node, symbol, lazy in mentions:
        if node in calls and (function := constructor(symbol)):
            if lazy:
                lazy.names.append(ast.alias(function, function := f"new_{node.id}"))
            calls[node].func = ast.Name(function, ast.Load())
            calls[node].args.insert(0, ast.Call(node, [], []))
    for name, method in methods.items():
        _as_function(method, constructor(bases.get(name, "")))
        owners[name].body[owners[name].body.index(method)] = ast.Pass()
        method.name, body = f"{name}.new", trees[module_of(name)].body
        body.insert(body.index(owners[name]) + 1, method)


def _mentions(tree: ast.Module) -> list[_Mention]:
    found = [_Mention(node, node.id, None) for node in every(ast.Name, tree) if module_of(node.id)]
    for scope in (tree, *every(ast.FunctionDef, tree)) if lazy_imports(tree) else ():
        imports = set(lazy_imports(scope)).intersection(in_scope(scope))
        local = {alias.asname: (alias.name, each) for each in imports for alias in each.names}
        found += [_Mention(n, *local[n.id]) for n in every(ast.Name, scope) if n.id in local]
    return found


def _as_function(method: ast.FunctionDef, inherited: str | None) -> None:
    method.body.append(ast.Return())
    for node in list(in_scope(method)):
        match node:
            case ast.Return():
                node.value = ast.Name("self", ast.Load())
            case ast.Call(ast.Attribute(ast.Call(ast.Name("super")), "__init__")):
                node.func = ast.Name(inherited or "id", ast.Load())
                node.args.insert(0, ast.Name("self", ast.Load()))
