"""Takes out what is settled before run time: types, docstrings and constants."""

import ast

from tinyrtk_host.compaction import words

# Other programs name these modules' constants, so their definitions stay.
_EXPORTS_CONSTANTS = ("tinyrtk.records",)

Constants = dict[str, dict[str, int]]  # by module, then name


def resolve(trees: dict[str, ast.Module], is_native: bool) -> dict[str, ast.Module]:
    """If `is_native`, the functions in machine words keep their mark and their types."""
    trees = {name: _Untyped(is_native).visit(tree) for name, tree in trees.items()}
    constants = {name: _constants(tree) for name, tree in trees.items()}
    return {name: _Inliner(name, constants).visit(tree) for name, tree in trees.items()}


def untyped(tree: ast.Module) -> ast.Module:
    _Untyped(False).visit(tree)
    return tree


def _is_machine_code(function: ast.FunctionDef) -> bool:
    return any(ast.unparse(each).startswith("micropython.") for each in function.decorator_list)


class _Untyped(ast.NodeTransformer):
    def __init__(self, is_native: bool) -> None:
        self._is_native = is_native

    def visit_If(self, node: ast.If) -> object:
        if ast.unparse(node.test) == "TYPE_CHECKING":
            return node.orelse or ast.Pass()
        return self.generic_visit(node)

    def visit_Expr(self, node: ast.Expr) -> object:
        return ast.Pass() if isinstance(node.value, ast.Constant) else node  # a docstring

    def visit_Assign(self, node: ast.Assign) -> object:
        return None if ast.unparse(node.targets[0]) == "TYPE_CHECKING" else node

    def visit_AnnAssign(self, node: ast.AnnAssign) -> object:
        if node.value is None:
            return ast.Pass()
        return ast.copy_location(ast.Assign([node.target], node.value), node)

    def visit_FunctionDef(self, node: ast.FunctionDef) -> object:
        if words.is_marked(node):
            if self._is_native:
                return node
            node.decorator_list = []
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


def _dotted(node: ast.expr) -> str:
    if isinstance(node, ast.Attribute):
        return f"{_dotted(node.value)}.{node.attr}"
    return node.id if isinstance(node, ast.Name) else ""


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
        value = self._values.get(_dotted(node))
        if value is None:
            return self.generic_visit(node)
        return ast.Constant(value) if value >= 0 else ast.UnaryOp(ast.USub(), ast.Constant(-value))

    visit_Attribute = visit_Name
