"""Turns the functions that are marked `@machine_words` into viper.

Viper needs a cast wherever an object meets a machine word, and its pointers know neither signs
nor 64-bit cells. Adding all that here leaves one plain source for every runtime.
"""

import ast
import itertools

MARK = "machine_words"
_POINTERS = {
    "bytes": "ptr8",
    "bytearray": "ptr8",
    "memoryview": "ptr8",
    "Words": "ptr32",
    "Longs": "ptr32",
}
_WORD = "int"
_AS_INTEGER = "integer_of"  # in viper, `int` is a cast, which refuses a float
_OF_OBJECTS = ast.Is | ast.IsNot | ast.In | ast.NotIn


def is_marked(node: ast.AST) -> bool:
    return isinstance(node, ast.FunctionDef) and MARK in map(ast.unparse, node.decorator_list)


def translate(tree: ast.Module, word_bits: int) -> None:
    """`word_bits` is the processor's. Constants must have been inlined."""
    for function in [node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)]:
        if is_marked(function):
            _Translator(function, word_bits).run()
    if _AS_INTEGER in {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}:
        tree.body.insert(0, ast.ImportFrom("builtins", [ast.alias("int", _AS_INTEGER)], 0))


def _kind(annotation: ast.expr | None) -> str:
    """ "int", the name of a kind of array, or "object"."""
    names = ast.unparse(annotation).strip("'").split(" | ") if annotation else ["object"]
    if all(name in _POINTERS for name in names):
        return names[0]
    return _WORD if names in (["int"], ["bool"]) else "object"


def _parse(text: str, *parts: ast.expr) -> ast.expr:
    return ast.parse(text.format(*(f"({ast.unparse(p)})" for p in parts)), mode="eval").body


def _assign(target: ast.expr, value: ast.expr) -> ast.stmt:
    return ast.Assign([target], value, lineno=0)


class _Translator(ast.NodeTransformer):
    """A visit gives an expression of its natural type; `_word` gives a machine word."""

    def __init__(self, function: ast.FunctionDef, word_bits: int) -> None:
        self._function = function
        self._spare_bits = word_bits - 32
        self._temporaries = (f"_t{number}" for number in itertools.count())
        self._kinds = {each.arg: _kind(each.annotation) for each in function.args.args}
        nodes = list(ast.walk(function))
        for node in nodes:
            if isinstance(node, ast.AnnAssign) and isinstance(node.target, ast.Name):
                self._kinds[node.target.id] = _kind(node.annotation)
        bindings = [pair for node in nodes for pair in _bindings(node)]
        while found := {n for n, v in bindings if n not in self._kinds and self._is_word(v)}:
            self._kinds |= dict.fromkeys(found, _WORD)

    def run(self) -> None:
        function = self._function
        for each in function.args.args:
            kind = self._kinds[each.arg]
            each.annotation = None if kind == "object" else ast.Name(_POINTERS.get(kind, kind))
        if _kind(function.returns) == _WORD:
            function.returns = _parse(ast.unparse(function.returns or function).strip("'"))
        else:
            function.returns = None
        function.decorator_list = [_parse("micropython.viper")]
        self.generic_visit(function)

    def _refuse(self, node: ast.AST, why: str) -> ValueError:
        return ValueError(f"{self._function.name}: {why}: {ast.unparse(node)}")

    def _kind_of(self, node: ast.expr) -> str:
        return self._kinds.get(node.id, "object") if isinstance(node, ast.Name) else "object"

    def _is_long(self, node: ast.expr) -> bool:
        return isinstance(node, ast.Subscript) and self._kind_of(node.value) == "Longs"

    def _is_word(self, node: ast.expr) -> bool:
        match node:
            case ast.Constant(int()) | ast.BinOp() | ast.UnaryOp() | ast.Compare():
                return True
            case ast.Call(ast.Name("int" | "abs" | "len")) | ast.Call(
                ast.Name("min" | "max"), [_, _]
            ):
                return True
            case ast.Subscript(array):
                return self._kind_of(array) in _POINTERS
            case ast.IfExp(_, first, second):
                return self._is_word(first) or self._is_word(second)
            case ast.BoolOp(_, values):
                return any(map(self._is_word, values))
            case ast.NamedExpr(target):
                return self._is_word(target)
        return self._kind_of(node) == _WORD

    def _word(self, node: ast.expr) -> ast.expr:
        if isinstance(node, ast.Constant) and isinstance(node.value, bool):
            return ast.Constant(int(node.value))
        is_cast = not self._is_word(node) or _is_truth(node)
        return _parse("int({})", self.visit(node)) if is_cast else self.visit(node)

    def _reusable(self, node: ast.expr) -> tuple[ast.expr, ast.expr]:
        """A word for its first use, and for later ones."""
        word = self._word(node)
        if isinstance(word, ast.Name | ast.Constant):
            return word, word
        name = ast.Name(next(self._temporaries))
        return ast.NamedExpr(name, word), name

    def _condition(self, node: ast.expr) -> ast.expr:
        match node:
            case ast.BoolOp(operator, values):
                return ast.BoolOp(operator, list(map(self._condition, values)))
            case ast.UnaryOp(ast.Not(), operand):
                return ast.UnaryOp(node.op, self._condition(operand))
            case ast.Compare():
                return self._comparison(node)
        result: ast.expr = self.visit(node)
        return result

    def _comparison(self, node: ast.Compare) -> ast.expr:
        operands = [node.left, *node.comparators]
        is_equality = isinstance(node.ops[0], ast.Eq | ast.NotEq)
        if isinstance(node.ops[0], _OF_OBJECTS) or (
            is_equality and not any(map(self._is_word, operands))
        ):
            if any(map(self._is_word, operands)):
                raise self._refuse(node, "viper cannot compare a word in this way")
            self.generic_visit(node)
            return node
        left, tests = self._word(node.left), list[ast.expr]()
        for operator, operand in zip(node.ops[:-1], node.comparators[:-1], strict=True):
            right, again = self._reusable(operand)
            tests.append(ast.Compare(left, [operator], [right]))
            left = again
        last = ast.Compare(left, node.ops[-1:], [self._word(operands[-1])])
        return ast.BoolOp(ast.And(), [*tests, last]) if tests else last

    def visit_Compare(self, node: ast.Compare) -> ast.expr:
        test = self._comparison(node)
        return test if len(node.ops) == 1 else _parse("True if {} else False", test)

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.expr:
        if isinstance(node.op, ast.Not):
            return _parse("False if {} else True", self._condition(node.operand))
        return ast.UnaryOp(node.op, self._word(node.operand))

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        if isinstance(node.left, ast.Subscript) and self._is_long(node.left):
            return self._part_of_long(node, node.left)
        return ast.BinOp(self._word(node.left), node.op, self._word(node.right))

    def _signed(self, cell: ast.expr) -> ast.expr:
        bits = self._spare_bits
        return _parse(f"{{}} << {bits} >> {bits}", cell) if bits else cell

    def _part_of_long(self, node: ast.BinOp, cell: ast.Subscript) -> ast.expr:
        """Every processor that MicroPython compiles for stores the lower word first."""
        match node.op, node.right:
            case ast.BitAnd(), mask:
                return _parse("{}[{} << 1] & {}", cell.value, *map(self._word, (cell.slice, mask)))
            case ast.RShift(), ast.Constant(int(bits)) if bits >= 32:
                upper = _parse("{}[({} << 1) + 1]", cell.value, self._word(cell.slice))
                return _parse(f"{{}} >> {bits - 32}", self._signed(upper))
            case ast.RShift(), ast.Constant(int(bits)) if bits >= 2:
                at, again = self._reusable(ast.BinOp(cell.slice, ast.LShift(), ast.Constant(1)))
                upper = self._signed(_parse("{}[{} + 1]", cell.value, at))
                rest = 32 - bits
                text = f"{{}} << {rest} | {{}}[{{}}] >> {bits} & {(1 << rest) - 1}"
                return _parse(text, upper, cell.value, again)
        raise self._refuse(node, "read a long as `x[i] >> constant` or `x[i] & mask`")

    def visit_Subscript(self, node: ast.Subscript) -> ast.AST:
        kind = self._kind_of(node.value)
        if kind not in _POINTERS:
            return self.generic_visit(node)
        if kind == "Longs" or isinstance(node.slice, ast.Slice):
            raise self._refuse(node, "this is more than a word")
        cell = ast.Subscript(node.value, self._word(node.slice))
        return self._signed(cell) if kind == "Words" else cell

    def visit_Name(self, node: ast.Name) -> ast.expr:
        if self._kind_of(node) in _POINTERS:
            raise self._refuse(node, "a pointer can only be indexed")
        return node

    def visit_Call(self, node: ast.Call) -> ast.AST:
        match node:
            case ast.Call(ast.Name("abs"), [value]):
                return _parse("-{1} if {0} < 0 else {1}", *self._reusable(value))
            case ast.Call(ast.Name("min" | "max" as name), [first, second]):
                text = "{1} if {0} %s {2} else {3}" % ("<" if name == "min" else ">")
                return _parse(text, *self._reusable(first), *self._reusable(second))
            case ast.Call(ast.Name("len")):
                return _parse("int({})", ast.Call(node.func, [self.visit(node.args[0])], []))
            case ast.Call(ast.Name("int"), [value]) if not self._is_word(value):
                return _parse(f"int({_AS_INTEGER}({{}}))", self.visit(value))
            case ast.Call(ast.Name("bool"), [value]):
                return _parse("True if {} else False", self._condition(value))
        return self.generic_visit(node)

    def visit_IfExp(self, node: ast.IfExp) -> ast.expr:
        branch = self._word if self._is_word(node) else self.visit
        return ast.IfExp(self._condition(node.test), branch(node.body), branch(node.orelse))

    def visit_BoolOp(self, node: ast.BoolOp) -> ast.AST:
        if not self._is_word(node):
            return self.generic_visit(node)
        first, again = self._reusable(node.values[0])
        rest = self._word(
            ast.BoolOp(node.op, node.values[1:]) if node.values[2:] else node.values[1]
        )
        if isinstance(node.op, ast.Or):
            return ast.IfExp(first, again, rest)
        return ast.IfExp(first, rest, ast.Constant(0))

    def visit_NamedExpr(self, node: ast.NamedExpr) -> ast.expr:
        return ast.NamedExpr(node.target, self._stored(node.target, node.value))

    def _stored(self, target: ast.expr, value: ast.expr) -> ast.expr:
        kind = self._kind_of(target)
        if kind in _POINTERS:
            is_pointer = self._kind_of(value) in _POINTERS
            return value if is_pointer else _parse(_POINTERS[kind] + "({})", self.visit(value))
        result: ast.expr = self._word(value) if self._is_word(target) else self.visit(value)
        return result

    def _store(self, target: ast.expr, value: ast.expr) -> list[ast.stmt]:
        if isinstance(target, ast.Tuple):
            return self._store_each(target.elts, value)
        if not (isinstance(target, ast.Subscript) and self._is_word(target)):
            place = target if isinstance(target, ast.Name) else self.visit(target)
            return [_assign(place, self._stored(target, value))]
        if self._is_long(target):
            return self._store_long(target, value)
        return [_assign(ast.Subscript(target.value, self._word(target.slice)), self._word(value))]

    def _store_each(self, targets: list[ast.expr], value: ast.expr) -> list[ast.stmt]:
        if not isinstance(value, ast.Tuple):
            names: list[ast.expr] = [ast.Name(next(self._temporaries)) for _ in targets]
            steps = [_assign(ast.Tuple(names), self.visit(value))]
            return steps + [
                step for pair in zip(targets, names, strict=True) for step in self._store(*pair)
            ]
        written = [ast.unparse(getattr(target, "value", target)) for target in targets]
        steps, values = [], list(value.elts)
        for index, each in enumerate(values):
            # A value that reads what an earlier target changes has to be taken first.
            if {ast.unparse(node) for node in ast.walk(each)} & set(written[:index]):
                steps, values = self._set_aside(values)
                break
        return steps + [
            step for pair in zip(targets, values, strict=True) for step in self._store(*pair)
        ]

    def _set_aside(self, values: list[ast.expr]) -> tuple[list[ast.stmt], list[ast.expr]]:
        steps, names = [], list[ast.expr]()
        for value in values:
            name = ast.Name(next(self._temporaries))
            self._kinds[name.id] = _WORD if self._is_word(value) else "object"
            steps += self._store(name, value)
            names.append(name)
        return steps, names

    def _store_long(self, target: ast.Subscript, value: ast.expr) -> list[ast.stmt]:
        at, again = self._reusable(ast.BinOp(target.slice, ast.LShift(), ast.Constant(1)))
        steps: list[ast.stmt] = [ast.Expr(at)]
        match value:
            case ast.Subscript(source, index) if self._is_long(value):
                first, second = self._reusable(ast.BinOp(index, ast.LShift(), ast.Constant(1)))
                lower, upper = _parse("{}[{}]", source, first), _parse("{}[{} + 1]", source, second)
            case ast.BinOp(
                ast.BinOp(high, ast.LShift(), ast.Constant(int(bits))), ast.BitOr(), low
            ) if 0 < bits < 32:
                first, second = self._reusable(high)
                lower = _parse(f"{{}} << {bits} | {{}}", first, self._word(low))
                upper = _parse(f"{{}} >> {32 - bits}", second)
            case _:
                first, second = self._reusable(value)
                lower, upper = first, _parse("{} >> 31", second)
        steps.append(_assign(_parse("{}[{}]", target.value, again), lower))
        return [*steps, _assign(_parse("{}[{} + 1]", target.value, again), upper)]

    def visit_Assign(self, node: ast.Assign) -> list[ast.stmt]:
        steps, value = list[ast.stmt](), node.value
        if len(node.targets) > 1 and not isinstance(value, ast.Constant):
            steps, (value,) = self._set_aside([value])
        return steps + [step for target in node.targets for step in self._store(target, value)]

    def visit_AnnAssign(self, node: ast.AnnAssign) -> list[ast.stmt]:
        return self._store(node.target, node.value) if node.value else [ast.Pass()]

    def visit_AugAssign(self, node: ast.AugAssign) -> list[ast.stmt]:
        read = _parse("{}", node.target)
        if any(isinstance(each, ast.Call | ast.NamedExpr) for each in ast.walk(read)):
            raise self._refuse(node, "the target would be evaluated twice")
        return self._store(node.target, ast.BinOp(read, node.op, node.value))

    def visit_Return(self, node: ast.Return) -> ast.AST:
        if not (self._function.returns and node.value):
            return self.generic_visit(node)
        word = self._word(node.value)
        is_bool = ast.unparse(self._function.returns) == "bool"
        return ast.Return(_parse("bool({})", word) if is_bool else word)

    def visit_If(self, node: ast.If | ast.While) -> ast.AST:
        test, node.test = self._condition(node.test), ast.Constant(None)
        self.generic_visit(node)
        node.test = test
        return node

    visit_While = visit_If

    def visit_For(self, node: ast.For) -> ast.AST:
        target, values = node.target, node.iter
        node.target = node.iter = ast.Name(next(self._temporaries))
        self.generic_visit(node)
        match values:
            case ast.Call(ast.Name("range"), bounds) if all(map(_is_number, bounds[2:])):
                node.target = target
                node.iter = ast.Call(values.func, list(map(self._word, bounds)), [])
            case _:
                node.iter = self.visit(values)
                node.body[:0] = self._store(target, node.target)
        return node


def _is_number(node: ast.expr) -> bool:
    return isinstance(node.operand if isinstance(node, ast.UnaryOp) else node, ast.Constant)


def _is_truth(node: ast.expr) -> bool:
    """Viper keeps its truth values apart from its integers."""
    return isinstance(node, ast.Compare) or isinstance(getattr(node, "op", None), ast.Not)


def _bindings(node: ast.AST) -> list[tuple[str, ast.expr]]:
    """The local names that a statement gives a value, each with that value."""
    pairs: list[tuple[ast.expr, ast.expr]] = []
    match node:
        case ast.Assign([ast.Tuple(targets)], ast.Tuple(values)):
            pairs = list(zip(targets, values, strict=True))
        case ast.Assign(targets, value):
            pairs = [(target, value) for target in targets]
        case ast.NamedExpr(target, value):
            pairs = [(target, value)]
        case ast.AugAssign(target) | ast.For(target, ast.Call(ast.Name("range"))):
            pairs = [(target, ast.Constant(0))]
    return [(target.id, value) for target, value in pairs if isinstance(target, ast.Name)]
