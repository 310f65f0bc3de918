"""Moves the code that only sets a rover up into files that leave the heap again after use."""

import ast
from collections import Counter

from tinyrtk_host.compaction.symbols import LAZY, module_of, name_of
from tinyrtk_host.compaction.syntax import classes, every, rename, walk

# The classes whose constructors start it all, each with the module that this code goes to.
_OVERLAYS = {
    "tinyrtk.rover:Rover": "tinyrtk.new_rover",
    "tinyrtk.options:Options": "tinyrtk.new_options",
}
_UNLOAD_AND_CALL = """
import sys
del sys.modules[{overlay!r}], sys.modules["tinyrtk"].{name}
build({arguments})
"""


def move_out(trees: dict[str, ast.Module], exported: set[str]) -> list[str]:
    """Adds the overlays to `trees`, and returns their names."""
    roots = [owner for owner in classes(*trees.values()) if owner.name in _OVERLAYS]
    firsts = {_OVERLAYS[owner.name]: _split(owner, trees) for owner in roots}
    uses = Counter(exported)
    for tree in trees.values():
        uses.update(_uses(tree))
    moved = {}
    for overlay, first in firsts.items():
        functions = _used_only_by(first, trees, uses.copy())
        for function in functions:
            home = trees[module_of(function.name)]
            home.body.remove(function)
            _import_within(function, home, {each.name for each in functions})
            moved[function.name] = f"{overlay}:{function.name.replace(':', '.')}"
        trees[overlay] = ast.Module(list(functions), [])
    for node in (node for tree in trees.values() for node in walk(tree)):
        if isinstance(node, ast.Name):
            node.id = moved.get(node.id, node.id)
        elif isinstance(node, ast.FunctionDef | ast.alias):
            node.name = moved.get(node.name, node.name)
    return list(firsts)


def _split(owner: ast.ClassDef, trees: dict[str, ast.Module]) -> ast.FunctionDef:
    """Returns what was the constructor's body, which it now only loads, unloads and calls."""
    (method,) = (node for node in every(ast.FunctionDef, owner) if node.name == "__init__")
    arguments = ", ".join(node.arg for node in every(ast.arg, method.args))
    (first,) = every(ast.FunctionDef, ast.parse(f"def new({arguments}): pass"))
    first.name, first.body = f"{owner.name}.new", method.body
    trees[module_of(owner.name)].body.append(first)
    overlay = _OVERLAYS[owner.name]
    name = overlay.rpartition(".")[2]
    steps = ast.parse(_UNLOAD_AND_CALL.format(overlay=overlay, name=name, arguments=arguments))
    method.body = [ast.ImportFrom(LAZY, [ast.alias(first.name, "build")], 0), *steps.body]
    return first


def _uses(tree: ast.AST) -> list[str]:
    nodes = (node for node in walk(tree) if isinstance(node, ast.Name | ast.alias))
    return [node.id if isinstance(node, ast.Name) else node.name for node in nodes]


def _used_only_by(
    first: ast.FunctionDef, trees: dict[str, ast.Module], uses: Counter[str]
) -> list[ast.FunctionDef]:
    """`first`, and each function that only the ones before it mention."""
    defined = {n.name: n for t in trees.values() for n in t.body if isinstance(n, ast.FunctionDef)}
    found = [first]
    for function in found:
        for name in _uses(function):
            uses[name] -= 1
            if not uses[name] and name in defined and _is_movable(defined[name]):
                found.append(defined[name])
    return found


def _is_movable(function: ast.FunctionDef) -> bool:
    """A closure that outlived the call would keep the whole overlay in the heap."""
    kinds = {type(node) for part in function.body for node in walk(part)}
    return (
        not (function.decorator_list or name_of(function.name).startswith("__"))
        and all(isinstance(each, ast.Constant) for each in function.args.defaults)
        and kinds.isdisjoint((ast.Lambda, ast.FunctionDef, ast.Global))
    )


def _import_within(function: ast.FunctionDef, home: ast.Module, moved: set[str]) -> None:
    """It fetches what it left behind when it is called, so that no optional part loads early."""
    names = dict.fromkeys(node.id for node in every(ast.Name, function))
    left = [name for name in names if module_of(name) and name not in moved]
    local = {symbol: f"_left{at}" for at, symbol in enumerate(left)}
    rename(function, local)
    outside = [
        statement
        for statement in home.body
        if isinstance(statement, ast.Import | ast.ImportFrom)
        and any((alias.asname or alias.name) in names for alias in statement.names)
    ]
    aliases = [ast.alias(symbol, name) for symbol, name in local.items()]
    function.body[:0] = [*outside, ast.ImportFrom(LAZY, aliases, 0)]
