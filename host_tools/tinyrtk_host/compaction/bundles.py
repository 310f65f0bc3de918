"""Joins the qualified modules that are always loaded together, and writes their imports.

Each module takes some 300 bytes of heap, and each name that it imports 10 more.
"""

import ast
from collections.abc import Iterable

from tinyrtk_host.compaction.symbols import LAZY, Exports, lazy_imports, module_of, name_of
from tinyrtk_host.compaction.syntax import (
    blocks,
    classes,
    every,
    in_scope,
    rename,
    walk,
)

# Each of these takes in all that it needs and that no earlier one has taken. A module that some
# optional part shares with them then needs no file of its own.
_CORES = (
    ("tinyrtk",),
    ("tinyrtk.device.heap",),  # main.py loads the rest under its care
    (
        "tinyrtk.rover",
        "tinyrtk.kernels.storage",
        "tinyrtk.estimation.fit",
        "tinyrtk.estimation.accuracy",
    ),
    ("tinyrtk.protocols.nmea",),
    ("tinyrtk.records",),
    ("tinyrtk.device.startup",),
    ("tinyrtk.estimation.rtk",),
    ("tinyrtk.estimation.fixing", "tinyrtk.estimation.geometry_free"),
)
_FREQUENT_BUILTINS = ("abs", "enumerate", "int", "len", "max", "min", "range")


def join(
    trees: dict[str, ast.Module], members: dict[str, list[str]], exports: Exports, first_free: int
) -> dict[str, ast.Module]:
    """The files, by module name. Globals are numbered like attributes, which share the names.

    The body of a class would take one for the other, so its globals start at `first_free`.
    """
    files = {
        home: _File(home, [trees[module] for module in members.get(home, ())], exports, first_free)
        for home in (*members, *exports)
    }
    owners = {module: files[home] for home, modules in members.items() for module in modules}
    for file in files.values():
        file.number()
    return {home: file.written(owners) for home, file in files.items()}


def _symbols(tree: ast.AST) -> list[str]:
    """Those that it defines or needs at once."""
    names = []
    for node in walk(tree):
        if isinstance(node, ast.Name):
            names.append(node.id)
        elif isinstance(node, ast.FunctionDef | ast.ClassDef):
            names.append(node.name)
        elif isinstance(node, ast.alias):
            names.append(node.asname or "")
    return [name for name in dict.fromkeys(names) if module_of(name)]


def members(trees: dict[str, ast.Module], exports: Exports) -> dict[str, list[str]]:
    """The modules of each file, every one after those that it needs."""
    needs = {module: list(map(module_of, _symbols(tree))) for module, tree in trees.items()}
    for module, symbols in exports.items():
        needs[module] += map(module_of, symbols.values())

    def closure(modules: Iterable[str], seen: set[str]) -> list[str]:
        found = []
        for module in modules:
            if module not in seen:
                seen.add(module)
                found += [*closure(needs[module], seen), module]
        return found

    taken: set[str] = set()
    cores = {
        core[0]: closure(filter(trees.get, core), taken) for core in _CORES if core[0] in trees
    }
    lazy = [a for tree in trees.values() for node in lazy_imports(tree) for a in node.names]
    entries = sorted({module_of(alias.name) for alias in lazy}.union(exports) - taken)
    reached = {entry: closure([entry], set(taken)) for entry in entries}
    groups: dict[tuple[str, ...], list[str]] = {}
    for module in closure(entries, taken):
        users = tuple(entry for entry in entries if module in reached[entry])
        groups.setdefault(users, []).append(module)
    return cores | {modules[-1]: modules for modules in groups.values()}


class _File:
    def __init__(self, home: str, parts: list[ast.Module], exports: Exports, first_free: int):
        self.home = home
        self.names: dict[str, str] = {}  # what each symbol is called here
        self._exports = exports.get(home, {})
        self._first_free = first_free
        self._tree = ast.Module([each for part in parts for each in part.body], [])

    def number(self) -> None:
        self.names = {symbol: name for name, symbol in self._exports.items()}
        symbols = _symbols(self._tree)
        for node in classes(self._tree):
            if any(not module_of(getattr(base, "id", "")) for base in node.bases):
                self.names[node.name] = name_of(node.name)  # an exception, whose name is shown
        in_classes = {symbol for node in classes(self._tree) for symbol in _read_by_body(node)}
        unnamed = [symbol for symbol in symbols if symbol not in self.names]
        plain = [symbol for symbol in unnamed if symbol not in in_classes]
        late = [symbol for symbol in unnamed if symbol in in_classes]
        for start, some in ((0, plain), (max(len(plain), self._first_free), late)):
            self.names |= {symbol: f"_{at}" for at, symbol in enumerate(some, start)}

    def written(self, owners: "dict[str, _File]") -> ast.Module:
        foreign = [s for s in self.names if owners[module_of(s)] is not self]
        self._tree.body[:0] = self._imports([ast.alias(each, each) for each in foreign], owners)
        self._tree.body[:0] = _import_of_builtins(self._tree)
        for node in walk(self._tree):
            if isinstance(node, ast.FunctionDef | ast.ClassDef):
                node.name = self.names.get(node.name, node.name)
            for block in blocks(node):
                block[:] = [step for each in block for step in self._resolved(each, owners)]
        rename(self._tree, self.names)
        return self._tree

    def _resolved(self, statement: ast.stmt, owners: "dict[str, _File]") -> list[ast.stmt]:
        if isinstance(statement, ast.ImportFrom) and statement.module == LAZY:
            return self._imports(statement.names, owners)
        return [statement]

    def _imports(self, aliases: list[ast.alias], owners: "dict[str, _File]") -> list[ast.stmt]:
        steps: list[ast.stmt] = []
        taken: dict[str, list[ast.alias]] = {}
        for alias in aliases:
            owner, local = owners[module_of(alias.name)], alias.asname or ""
            name, local = owner.names[alias.name], self.names.get(local, local)
            if owner is self:
                steps += ast.parse(f"{local} = {name}").body
            else:
                taken.setdefault(owner.home, []).append(ast.alias(name, local))
        steps += [ast.ImportFrom(home, names, 0) for home, names in taken.items()]
        return steps or [ast.Pass()]


def _import_of_builtins(tree: ast.Module) -> list[ast.stmt]:
    """A built-in name is first sought among the globals, and missing it there takes longest."""
    used = {node.id for node in every(ast.Name, tree)}
    aliases = [ast.alias(name) for name in _FREQUENT_BUILTINS if name in used]
    return [ast.ImportFrom("builtins", aliases, 0)] if aliases else []


def _read_by_body(owner: ast.ClassDef) -> list[str]:
    """The symbols that are looked up while a class is made, with its members in sight."""
    nodes = list(in_scope(owner))
    for node in list(nodes):
        if isinstance(node, ast.FunctionDef):
            nodes += [*node.args.defaults, *node.decorator_list]
    return [s for n in nodes if not isinstance(n, ast.FunctionDef) for s in _symbols(n)]
