"""Gives every global of the package one name, `module:name`, wherever it is used.

That makes the imports at the top of a module needless. An import further in, which is there to
load code only when it is wanted, stays as `from LAZY import symbol as local`.
"""

import ast

from tinyrtk_host.compaction.syntax import (
    Comprehension,
    Function,
    bound_names,
    every,
    identifiers,
    in_scope,
    is_assembler,
    strings,
    walk,
)

LAZY = "?"
Exports = dict[str, dict[str, str]]  # by module, the names sought in it at run time: their symbols


def qualify(trees: dict[str, ast.Module], programs: list[ast.Module]) -> Exports:
    """`programs` are not changed: what they import is exported, as is what is sought by name."""
    package = _Package(trees)
    for program in programs:
        package.export_for(program)
    for module, tree in trees.items():
        _Qualifier(package, module).visit(tree)
    return package.exports


def module_of(symbol: str) -> str:
    """Empty for a name that is no symbol."""
    return symbol.rpartition(":")[0]


def name_of(symbol: str) -> str:
    return symbol.rpartition(":")[2]


def lazy_imports(tree: ast.AST) -> list[ast.ImportFrom]:
    return [node for node in every(ast.ImportFrom, tree) if node.module == LAZY]


def _imported(node: ast.AST) -> dict[str, str]:
    """The dotted path that each name of an import stands for."""
    if not isinstance(node, ast.Import | ast.ImportFrom):
        return {}
    start = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
    return {alias.asname or alias.name: start + alias.name for alias in node.names}


class _Package:
    def __init__(self, trees: dict[str, ast.Module]) -> None:
        self.exports: Exports = {}
        self.defined = {module: bound_names(tree) for module, tree in trees.items()}
        self.imported: dict[str, dict[str, str]] = {module: {} for module in trees}
        for module, tree in trees.items():
            for node in in_scope(tree):
                own = {name: path for name, path in _imported(node).items() if self.holds(path)}
                if not own or node in tree.body:
                    self.imported[module] |= own
                else:
                    self.defined[module] |= own.keys()

    def holds(self, path: str) -> bool:
        return path.partition(".")[0] in self.defined

    def find(self, module: str, name: str) -> str | None:
        """The symbol or the module that a global stands for; None if it is not the package's."""
        if name in self.defined[module]:
            return f"{module}:{name}"
        return self.at(self.imported[module][name]) if name in self.imported[module] else None

    def at(self, path: str) -> str:
        module, _, name = path.rpartition(".")
        found = path if path in self.defined else module in self.defined and self.find(module, name)
        if not found:
            raise ValueError(f"the package does not define {path}")
        return found

    def export(self, module: str, names: set[str]) -> None:
        found = {name: self.find(module, name) or "" for name in sorted(names)}
        symbols = {name: symbol for name, symbol in found.items() if module_of(symbol)}
        self.exports.setdefault(module, {}).update(symbols)

    def export_for(self, program: ast.Module) -> None:
        for node in walk(program):
            for path in _imported(node).values():
                module, _, name = path.rpartition(".")
                if path in self.defined:
                    self.export(path, identifiers(program))
                elif module in self.defined:
                    self.export(module, {name})


class _Qualifier(ast.NodeTransformer):
    def __init__(self, package: _Package, module: str) -> None:
        self._package, self._module = package, module
        # For each open scope, its names. One that holds a module has it, and its import.
        self._scopes: list[dict[str, tuple[str, ast.ImportFrom] | None]] = []
        self._in_class = False

    def _global(self, name: str) -> str | None:
        is_local = any(name in scope for scope in self._scopes)
        return None if is_local else self._package.find(self._module, name)

    def _lazy_module(self, name: str) -> tuple[str, ast.ImportFrom] | None:
        return next((scope[name] for scope in reversed(self._scopes) if name in scope), None)

    def _visit_within(self, scope: ast.AST, outer_fields: tuple[str, ...] = ()) -> ast.AST:
        """The `outer_fields` are evaluated before the scope is entered."""
        outer = ast.Tuple([ast.Tuple(getattr(scope, field)) for field in outer_fields])
        if isinstance(scope, Function):
            outer.elts.append(ast.Tuple(scope.args.defaults))
        self.visit(outer)  # in place: what is qualified is not found again below
        scopes, was_in_class = self._scopes, self._in_class
        self._scopes = [*(scopes[:-1] if was_in_class else scopes), {}]
        self._scopes[-1] |= dict.fromkeys(bound_names(scope))
        self._in_class = isinstance(scope, ast.ClassDef)
        self.generic_visit(scope)
        self._scopes, self._in_class = scopes, was_in_class
        return scope

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        node.name = self._global(node.name) or node.name
        return node if is_assembler(node) else self._visit_within(node, ("decorator_list",))

    def visit_ClassDef(self, node: ast.ClassDef) -> ast.AST:
        node.name = self._global(node.name) or node.name
        return self._visit_within(node, ("bases",))

    def visit_ListComp(self, node: Comprehension) -> ast.AST:
        node.generators[0].iter = self.visit(node.generators[0].iter)
        return self._visit_within(node)

    visit_SetComp = visit_DictComp = visit_GeneratorExp = visit_ListComp

    def visit_Lambda(self, node: ast.Lambda) -> ast.AST:
        return self._visit_within(node)

    def visit_Global(self, node: ast.Global) -> ast.AST:
        return ast.Global([f"{self._module}:{name}" for name in node.names])

    def visit_Module(self, node: ast.Module) -> ast.AST:
        node.body = [
            statement
            for statement in node.body
            if not any(map(self._package.holds, _imported(statement).values()))
        ]
        return self.generic_visit(node)

    def visit_Import(self, node: ast.Import | ast.ImportFrom) -> ast.AST:
        paths = _imported(node)
        if not any(map(self._package.holds, paths.values())):
            if self._scopes:
                self._scopes[-1] |= dict.fromkeys(paths)
            return node
        lazy = ast.ImportFrom(LAZY, [], 0)
        for name, path in paths.items():
            found = self._package.at(path)
            if self._scopes:
                self._scopes[-1][name] = None if module_of(found) else (found, lazy)
            if module_of(found):
                lazy.names.append(ast.alias(found, self._global(name) or name))
            elif not self._scopes:
                raise ValueError(f"{self._module} may import {path} in a function or at its top")
        return lazy

    visit_ImportFrom = visit_Import

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        name = getattr(node.value, "id", "")
        lazy = self._lazy_module(name)
        module = lazy[0] if lazy else self._global(name)
        if not module or module_of(module):
            return self.generic_visit(node)
        if not isinstance(node.ctx, ast.Load):
            raise ValueError(f"{self._module} changes a variable of {module}")
        symbol = self._package.at(f"{module}.{node.attr}")
        if not lazy:
            return ast.Name(symbol, node.ctx)
        local = f"{name}__{node.attr}"
        if all(alias.name != symbol for alias in lazy[1].names):
            lazy[1].names.append(ast.alias(symbol, local))
        return ast.Name(local, node.ctx)

    def visit_Name(self, node: ast.Name) -> ast.AST:
        lazy = self._lazy_module(node.id)
        found = lazy[0] if lazy else self._global(node.id)
        if not found or module_of(found):
            return ast.Name(found or node.id, node.ctx)
        # A module is used as a value, so any of its public names may be sought in it.
        self._package.export(found, {n for n in self._package.defined[found] if n[0] != "_"})
        return ast.parse(f"__import__({found!r}, None, None, ['_'])", mode="eval").body

    def visit_Call(self, node: ast.Call) -> ast.AST:
        match node:
            case ast.Call(ast.Name("__import__"), [ast.Constant(str(module))]):
                self._package.export(module, set())
            case ast.Call(ast.Name("__import__"), [_, _, _, ast.List() as names]):
                siblings = self._module.rpartition(".")[0] + "."
                for module, defined in self._package.defined.items():
                    if module.startswith(siblings) and strings(names) <= defined:
                        self._package.export(module, strings(names))
        return self.generic_visit(node)
