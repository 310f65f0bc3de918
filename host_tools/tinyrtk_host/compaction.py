"""Rewrites the firmware's source so that its compiled form takes less of a board's heap.

MicroPython keeps the name of every parameter, attribute and global in RAM, and looks up at run
time any constant from another module. Four rewrites save about a sixth of the code's heap:

- what only the type checker reads is dropped;
- each `const` is replaced by its value wherever it is used;
- parameters that nobody passes by keyword are numbered;
- private attributes and variables are numbered, anew in each module.

Functions, classes and public attributes keep their names, so tracebacks still name the place.
"""

import ast
from collections.abc import Iterable, Mapping

_API_MODULE = "tinyrtk.rover"  # whose callers may pass anything by keyword
# Other programs name these modules' constants, so their definitions stay.
_EXPORTS_CONSTANTS = ("tinyrtk.records",)

Constants = dict[str, dict[str, int]]  # by module, then name


def compact(sources: Mapping[str, str]) -> dict[str, str]:
    """Both are by dotted module name, and hold every module of the package."""
    trees = {name: _Untyped().visit(ast.parse(text, name)) for name, text in sources.items()}
    constants = {name: _constants(tree) for name, tree in trees.items()}
    trees = {name: _Inliner(name, constants).visit(tree) for name, tree in trees.items()}
    nodes = [node for tree in trees.values() for node in ast.walk(tree)]
    keywords = {node.arg for node in nodes if isinstance(node, ast.keyword)}
    shared = _shared_names(trees.values())
    imported = {
        (node.module, alias.name)
        for node in nodes
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
    }
    for name, tree in trees.items():
        _drop_unused_imports(tree, {what for module, what in imported if module == name})
        if name != _API_MODULE:
            _number_parameters(tree, keywords)
        _number_private_names(tree, shared)
    return {name: ast.unparse(tree) + "\n" for name, tree in trees.items()}


def _is_machine_code(function: ast.FunctionDef) -> bool:
    return any(ast.unparse(each).startswith("micropython.") for each in function.decorator_list)


class _Untyped(ast.NodeTransformer):
    def visit_If(self, node: ast.If) -> object:
        if ast.unparse(node.test) == "TYPE_CHECKING":
            return node.orelse or ast.Pass()
        return self.generic_visit(node)

    def visit_Assign(self, node: ast.Assign) -> object:
        return None if ast.unparse(node.targets[0]) == "TYPE_CHECKING" else node

    def visit_AnnAssign(self, node: ast.AnnAssign) -> object:
        if node.value is None:
            return ast.Pass()
        return ast.copy_location(ast.Assign([node.target], node.value), node)

    def visit_FunctionDef(self, node: ast.FunctionDef) -> object:
        if not _is_machine_code(node):  # viper reads its annotations
            node.returns = None
            for argument in ast.walk(node.args):
                if isinstance(argument, ast.arg):
                    argument.annotation = None
        return self.generic_visit(node)


def _defined_constant(node: ast.AST) -> tuple[str, ast.expr] | None:
    match node:
        case ast.Assign([ast.Name(name)], ast.Call(ast.Name("const"), [value])):
            return name, value
    return None


def _constants(tree: ast.Module) -> dict[str, int]:
    values: dict[str, int] = {}
    for name, value in filter(None, map(_defined_constant, tree.body)):
        # As on MicroPython, the expression may use only the module's earlier constants.
        values[name] = eval(ast.unparse(value), {"__builtins__": {}}, values)
    return values


class _Inliner(ast.NodeTransformer):
    def __init__(self, module: str, constants: Constants) -> None:
        self._constants = constants
        self._keeps_definitions = module in _EXPORTS_CONSTANTS
        self._values = dict(constants[module])  # by the text that names them here

    def _note_module(self, module: str, local_name: str) -> None:
        for name, value in self._constants.get(module, {}).items():
            self._values[f"{local_name}.{name}"] = value

    def visit_Import(self, node: ast.Import) -> object:
        for alias in node.names:
            self._note_module(alias.name, alias.asname or alias.name)
        return node

    def visit_ImportFrom(self, node: ast.ImportFrom) -> object:
        offered = self._constants.get(node.module or "", {})
        for alias in node.names:
            self._note_module(f"{node.module}.{alias.name}", alias.asname or alias.name)
            if alias.name in offered:
                self._values[alias.asname or alias.name] = offered[alias.name]
        node.names = [alias for alias in node.names if alias.name not in offered]
        return node if node.names else ast.Pass()

    def visit_Assign(self, node: ast.Assign) -> object:
        if not (defined := _defined_constant(node)):
            return self.generic_visit(node)
        if not self._keeps_definitions or defined[0].startswith("_"):
            return None
        node.value = ast.Constant(self._values[defined[0]])
        return node

    def visit_Name(self, node: ast.expr) -> object:
        value = self._values.get(ast.unparse(node))
        if value is None:
            return self.generic_visit(node)
        return ast.Constant(value) if value >= 0 else ast.UnaryOp(ast.USub(), ast.Constant(-value))

    visit_Attribute = visit_Name


def _drop_unused_imports(tree: ast.Module, passed_on: set[str]) -> None:
    used = passed_on | _strings(tree)  # `__all__` names them in strings
    used |= {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
    for index, node in enumerate(tree.body):
        if isinstance(node, ast.ImportFrom):
            node.names = [alias for alias in node.names if (alias.asname or alias.name) in used]
            tree.body[index] = node if node.names else ast.Pass()


def _strings(tree: ast.AST) -> set[str]:
    values = (node.value for node in ast.walk(tree) if isinstance(node, ast.Constant))
    return {value for value in values if isinstance(value, str)}


def _number_parameters(scope: ast.Module | ast.ClassDef, keywords: set[str | None]) -> None:
    """A parameter with a default is likely to be passed by keyword, so it keeps its name."""
    for function in scope.body:
        if isinstance(function, ast.ClassDef):
            _number_parameters(function, keywords)
        elif isinstance(function, ast.FunctionDef) and not function.decorator_list:
            plain = function.args.args[: len(function.args.args) - len(function.args.defaults)]
            names = {p.arg: f"_p{at}" for at, p in enumerate(plain) if p.arg not in keywords}
            for part in (*plain, *function.body):
                _rename(part, names, attributes=False)


def _is_private(name: str) -> bool:
    return name.startswith("_") and not name.startswith("__") and len(name) > 1


def _shared_names(trees: Iterable[ast.Module]) -> set[str]:
    """Names that code outside their own module might reach."""
    names = set()
    for tree in trees:
        names |= _strings(tree)
        inherits = any(isinstance(node, ast.ClassDef) and node.bases for node in ast.walk(tree))
        for node in ast.walk(tree):
            if isinstance(node, ast.Attribute) and (inherits or ast.unparse(node.value) != "self"):
                names.add(node.attr)
            elif isinstance(node, ast.alias):
                names |= {node.name, node.asname or ""}
            elif isinstance(node, ast.FunctionDef | ast.ClassDef):
                names.add(node.name)
            elif isinstance(node, ast.Global | ast.Nonlocal):
                names.update(node.names)
    return names


def _number_private_names(tree: ast.Module, shared: set[str]) -> None:
    found = [node.attr for node in ast.walk(tree) if isinstance(node, ast.Attribute)]
    for statement in tree.body:
        if isinstance(statement, ast.Assign):
            found += [target.id for target in statement.targets if isinstance(target, ast.Name)]
    private = dict.fromkeys(name for name in found if _is_private(name) and name not in shared)
    _rename(tree, {name: f"_{at}" for at, name in enumerate(private)}, attributes=True)


def _rename(tree: ast.AST, names: dict[str, str], attributes: bool) -> None:
    for node in ast.walk(tree):
        if isinstance(node, ast.Name):
            node.id = names.get(node.id, node.id)
        elif isinstance(node, ast.arg):
            node.arg = names.get(node.arg, node.arg)
        elif isinstance(node, ast.Nonlocal):
            node.names = [names.get(name, name) for name in node.names]
        elif isinstance(node, ast.Attribute) and attributes:
            node.attr = names.get(node.attr, node.attr)
