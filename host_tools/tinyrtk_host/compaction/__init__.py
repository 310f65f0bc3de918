"""Rewrites the firmware's source so that its compiled form is faster and takes less heap.

`compact` drops what only the type checker reads, replaces each `const` by its value, and turns
the loops in machine words into viper. Names and line numbers stay as they are.

`link` goes on from there with the package as a whole, because MicroPython keeps every module,
global, attribute and parameter by name in RAM. It drops what nothing uses, joins modules, keeps
the code for setting up apart, replaces names by numbers, and splits assignments that would build a
tuple. Only the public API and what the given programs mention can be reached from outside.
"""

import ast
import functools
import gc
from collections.abc import Iterable, Mapping

from tinyrtk_host.compaction import (
    assignments,
    bundles,
    constants,
    constructors,
    lines,
    names,
    overlays,
    pruning,
    symbols,
    syntax,
    words,
)

_API = """
from tinyrtk import Options, Solution, __all__, __getattr__, __version__
from tinyrtk.options import Options
from tinyrtk.rover import Rover
from tinyrtk.solution import DIFFERENTIAL, FIXED, FLOAT, NONE, SINGLE, Solution
"""


def compact(sources: Mapping[str, str], word_bits: int = 0) -> dict[str, str]:
    """Both are by dotted module name, and hold every module of the package.

    `word_bits` is the processor's, or 0 where it runs no viper.
    """
    trees = _settled(_parsed(sources), word_bits)
    return {name: lines.unparse(tree) for name, tree in trees.items()}


def link(sources: Mapping[str, str], word_bits: int, programs: Iterable[str]) -> dict[str, str]:
    """As `compact`, but into fewer modules. `programs` are the sources that will import them."""
    was_enabled = gc.isenabled()
    gc.disable()  # it would search the trees for cycles, in vain, for a fifth of the time
    try:
        return dict(_linked(tuple(sources.items()), word_bits, tuple(programs)))
    finally:
        if was_enabled:
            gc.enable()


@functools.lru_cache(maxsize=4)  # processors of one word size share the result
def _linked(
    modules: tuple[tuple[str, str], ...], word_bits: int, programs: tuple[str, ...]
) -> dict[str, str]:
    outside = [constants.untyped(ast.parse(text)) for text in (_API, *programs)]
    trees = _parsed(dict(modules))
    families = names.families(trees.values())
    # The translation to viper leaves nodes that are shared, and fit only to be written out.
    trees = _parsed({name: ast.unparse(tree) for name, tree in _settled(trees, word_bits).items()})
    sought = names.sought(trees).union(*map(syntax.identifiers, outside))
    exports = symbols.qualify(trees, outside)
    exported = {symbol for each in exports.values() for symbol in each.values()}
    pruning.inline_literals(trees)
    pruning.drop_unused(trees, sought | exported)
    constructors.detach(trees, exported)
    members = bundles.members(trees, exports)
    members |= {module: [module] for module in overlays.move_out(trees, exported)}
    keywords = names.keywords([*trees.values(), *outside])
    kept = sought | names.foreign(trees)
    numbers = names.number_attributes(list(trees.values()), families, kept)
    for tree in trees.values():
        names.number_parameters(tree, keywords)
        pruning.drop_class_names(tree)
    files = bundles.join(trees, members, exports, numbers)
    for tree in files.values():
        assignments.split(tree)
    return {name: ast.unparse(tree) for name, tree in files.items()}


def _parsed(sources: Mapping[str, str]) -> dict[str, ast.Module]:
    return {name: ast.parse(text, name) for name, text in sources.items()}


def _settled(trees: dict[str, ast.Module], word_bits: int) -> dict[str, ast.Module]:
    trees = constants.resolve(trees, word_bits > 0)
    for tree in trees.values():
        words.translate(tree, word_bits)
    return trees
