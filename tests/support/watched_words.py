"""Holds the functions that are marked `@machine_words` to their promise, on CPython.

Viper would wrap or read out of bounds in silence. After `install`, the firmware raises instead.
"""

import ast
import builtins
from array import array
from importlib.machinery import SourceFileLoader

from tinyrtk_host.compaction.words import is_marked

WRAPPING = ast.Add | ast.Sub | ast.Mult | ast.LShift | ast.BitOr | ast.BitXor
TYPE_CODES = {"Words": "i", "Longs": "q", "bytes": "B", "bytearray": "B", "memoryview": "B"}


class BrokenPromise(BaseException):
    """Not an Exception, so that no handler in the firmware hides it."""


def word(value, place):
    if not isinstance(value, int) or not -(1 << 31) <= value < 1 << 31:
        raise BrokenPromise(f"{place}: {value!r} is no machine word")
    return value


def below(value, limit, place):
    if not 0 <= value < limit:
        raise BrokenPromise(f"{place}: {value} is not from 0 to {limit - 1}")
    return value


def pointer(value, code, place):
    if (value.typecode if isinstance(value, array) else memoryview(value).format) != code:
        raise BrokenPromise(f"{place}: the cells are not of type {code}")
    return value


def _code(annotation):
    return (
        TYPE_CODES.get(ast.unparse(annotation).strip("'").split(" | ")[0]) if annotation else None
    )


class Checks(ast.NodeTransformer):
    def __init__(self, name, function):
        self._name = name
        self._codes = {each.arg: _code(each.annotation) for each in function.args.args}
        for node in ast.walk(function):
            if isinstance(node, ast.AnnAssign):
                self._codes[ast.unparse(node.target)] = _code(node.annotation)
        self.generic_visit(function)
        for each in function.args.args:
            name = ast.copy_location(ast.Name(each.arg, ast.Load()), each)
            if each.annotation:
                function.body.insert(0, ast.Expr(self._typed(name, each.annotation)))

    def _hook(self, hook, node, *arguments):
        place = ast.Constant(f"{self._name}:{node.lineno}")
        arguments = [node, *map(ast.Constant, arguments), place]
        return ast.copy_location(
            ast.Call(ast.Name(f"words_{hook}", ast.Load()), arguments, []), node
        )

    def _typed(self, value, annotation):
        if code := _code(annotation):
            return self._hook("pointer", value, code)
        return self._hook("word", value) if ast.unparse(annotation) == "int" else value

    def _is_long(self, node):
        return isinstance(node, ast.Subscript) and self._codes.get(ast.unparse(node.value)) == "q"

    def _operand(self, node):
        is_checked = isinstance(node, ast.BinOp | ast.Constant) or self._is_long(node)
        return self.visit(node) if is_checked else self._hook("word", self.visit(node))

    def _wrapping(self, node):
        """Under a mask, the upper bits do not matter."""
        if isinstance(node, ast.BinOp) and isinstance(node.op, WRAPPING):
            node.left, node.right = self._wrapping(node.left), self._wrapping(node.right)
            return node
        is_long = isinstance(node, ast.BinOp) and self._is_long(node.left)
        return self.generic_visit(node) if is_long else self.visit(node)

    def visit_BinOp(self, node):
        side = self._wrapping if isinstance(node.op, ast.BitAnd) else self._operand
        is_long = self._is_long(node.left)
        node.left, node.right = side(node.left), side(node.right)
        if isinstance(node.op, ast.LShift | ast.RShift) and not is_long:
            node.right = self._hook("below", node.right, 32)
        return self._hook("word", node)

    def visit_Compare(self, node):
        if not isinstance(node.ops[0], ast.Lt | ast.LtE | ast.Gt | ast.GtE):
            return self.generic_visit(node)
        node.left, *node.comparators = map(self._operand, [node.left, *node.comparators])
        return node

    def visit_Subscript(self, node):
        self.generic_visit(node)
        if self._codes.get(ast.unparse(node.value)):
            node.slice = self._hook("below", node.slice, 1 << 30)
        return node

    def visit_AnnAssign(self, node):
        if node.value:
            node.value = self._typed(self.visit(node.value), node.annotation)
        return node

    def visit_AugAssign(self, node):
        read = ast.increment_lineno(ast.parse(ast.unparse(node.target)), node.lineno - 1)
        value = ast.copy_location(ast.BinOp(read.body[0].value, node.op, node.value), node)
        return self.visit(ast.copy_location(ast.Assign([node.target], value), node))

    def visit_Assign(self, node):
        match node.value:
            case ast.BinOp(ast.BinOp(_, ast.LShift()) as upper, ast.BitOr()) if self._is_long(
                node.targets[0]
            ):
                upper.left = self._operand(upper.left)
                node.value.right = self._hook("below", self.visit(node.value.right), 1 << 31)
                return node
        return self.generic_visit(node)


def with_checks(tree, name):
    vars(builtins).update(words_word=word, words_below=below, words_pointer=pointer)
    for function in list(filter(is_marked, ast.walk(tree))):
        Checks(name, function)
    return ast.fix_missing_locations(tree)


def install():
    """Call it before the firmware is imported."""
    original = SourceFileLoader.get_code

    def get_code(loader, name):
        if name.split(".")[0] != "tinyrtk" or "@machine_words" not in loader.get_source(name):
            return original(loader, name)
        return compile(with_checks(ast.parse(loader.get_source(name)), name), loader.path, "exec")

    SourceFileLoader.get_code = get_code
