"""Numbers attributes and parameters, so that all classes and functions share a few names.

MicroPython keeps each distinct name in RAM, at about 20 bytes, and lists it in each module.
"""

import array
import ast
import io
from collections import Counter
from collections.abc import Iterable

from tinyrtk_host.compaction.symbols import name_of
from tinyrtk_host.compaction.syntax import (
    bound_names,
    classes,
    every,
    in_scope,
    is_assembler,
    rename,
    strings,
    walk,
)

_PUBLIC_CLASSES = ("Rover", "Options", "Solution", "Attitude")
_BUILT_IN = (list, dict, set, str, bytearray, int, memoryview, array.array, io.StringIO, OSError)
# These handle objects of the port and of ulab, whose methods may be called like our own.
_MEETS_STRANGERS = ("tinyrtk.device.", "tinyrtk.kernels.")


def _is_own(node: ast.Attribute) -> bool:
    return getattr(node.value, "id", "") == "self"


def _members(owner: ast.ClassDef) -> set[str]:
    return bound_names(owner) | {node.attr for node in every(ast.Attribute, owner) if _is_own(node)}


def families(trees: Iterable[ast.Module]) -> list[set[str]]:
    """The sets of names that one object may have. The trees must still hold their declarations."""
    groups: list[tuple[set[str], set[str]]] = []
    for owner in classes(*trees):
        kin = {owner.name, *(ast.unparse(base).rpartition(".")[2] for base in owner.bases)}
        members = _members(owner)
        for group in [group for group in groups if group[0] & kin]:
            groups.remove(group)
            kin, members = kin | group[0], members | group[1]
        groups.append((kin, members))
    return [members for _, members in groups]


def sought(trees: dict[str, ast.Module]) -> set[str]:
    """Attributes that may be used where no mention of them shows."""
    public = [owner for owner in classes(*trees.values()) if owner.name in _PUBLIC_CLASSES]
    names = {name for owner in public for name in _members(owner) if name[0] != "_"}
    return names.union(*map(strings, trees.values()))


def foreign(trees: dict[str, ast.Module]) -> set[str]:
    """Attributes that may belong to an object of no class of the package."""
    names = {name for kind in _BUILT_IN for name in dir(kind)}
    for module, tree in trees.items():
        nodes = walk(tree)
        modules = {a.asname or a.name for n in nodes if isinstance(n, ast.Import) for a in n.names}
        for node in nodes:
            if isinstance(node, ast.Attribute) and node.attr[0] != "_" and not _is_own(node):
                is_in_module = getattr(node.value, "id", "") in modules
                if is_in_module or module.startswith(_MEETS_STRANGERS):
                    names.add(node.attr)
    return names


def number_attributes(trees: list[ast.Module], groups: list[set[str]], kept: set[str]) -> int:
    """Two names get one number if no object has both. Returns how many numbers that took."""
    nodes = every(ast.Attribute, *trees)
    uses = Counter(node.attr for node in nodes)
    free = {name for group in groups for name in group if not name.startswith("__")} - kept
    numbers: dict[str, int] = {}
    for name in sorted(free, key=lambda name: (-uses[name], name)):
        taken = {numbers.get(other) for group in groups if name in group for other in group}
        numbers[name] = min(set(range(len(taken) + 1)) - taken)
    names = {name: f"_{number}" for name, number in numbers.items()}
    for node in nodes:
        node.attr = names.get(node.attr, node.attr)
    for owner in classes(*trees):
        own = {name: names[name] for name in bound_names(owner) & names.keys()}
        for member in in_scope(owner):
            if isinstance(member, ast.FunctionDef):
                member.name = own.get(member.name, member.name)
                for default in member.args.defaults:
                    rename(default, own)
            elif isinstance(member, ast.Name):
                rename(member, own)
    return max(numbers.values(), default=0) + 1


def keywords(trees: Iterable[ast.Module]) -> set[str | None]:
    return {node.arg for node in every(ast.keyword, *trees)}


def number_parameters(scope: ast.Module | ast.ClassDef, keywords: set[str | None]) -> None:
    for node in scope.body:
        if isinstance(node, ast.ClassDef):
            if name_of(node.name) not in _PUBLIC_CLASSES:
                number_parameters(node, keywords)
        elif isinstance(node, ast.FunctionDef) and not is_assembler(node):
            given = (each.arg for each in every(ast.arg, node))
            unique = dict.fromkeys(name for name in given if name not in keywords)
            names = {name: f"_p{at}" for at, name in enumerate(unique)}
            for part in (node.args, *node.body):
                rename(part, names)
