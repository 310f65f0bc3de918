"""Rewrites the firmware's source so that its compiled form takes less of a board's heap.

MicroPython keeps every module, parameter, attribute and global by name in RAM, and looks up at
run time any constant from another module. So:

- what only the type checker reads is dropped;
- each `const` is replaced by its value wherever it is used;
- parameters that nobody passes by keyword, and private attributes and variables, are numbered;
- an assignment of several values is split, so that it builds no tuple;
- a module that only one other imports is pasted into it.

Functions, classes and public attributes keep their names, so tracebacks still name the place.
"""

import ast
import functools
from collections.abc import Mapping

from tinyrtk_host.compaction import assignments, constants, merging, names, words

_API_MODULE = "tinyrtk.rover"  # whose callers may pass anything by keyword


def compact(sources: Mapping[str, str], word_bits: int = 0) -> dict[str, str]:
    """Both are by dotted module name, and hold every module of the package.

    `word_bits` is the processor's, or 0 where it runs no viper.
    """
    return dict(_compact(tuple(sources.items()), word_bits))


@functools.lru_cache(maxsize=3)  # it takes a second, and most boards share it
def _compact(sources: tuple[tuple[str, str], ...], word_bits: int) -> dict[str, str]:
    trees = constants.resolve(
        {name: ast.parse(text, name) for name, text in sources}, word_bits > 0
    )
    for tree in trees.values():
        words.translate(tree, word_bits)
    keywords, shared = names.keywords(trees.values()), names.shared(trees.values())
    merging.drop_unused_imports(trees)
    for name, tree in trees.items():
        if name != _API_MODULE:
            names.number_parameters(tree, keywords)
        names.number_attributes(tree, shared)
    # A pasted module remains a file of its own too, for any program that imports it by name.
    texts = {name: _text(tree) for name, tree in trees.items()}
    for name, tree in merging.merge(trees).items():
        names.number_variables(tree, shared)
        texts[name] = _text(tree)
    return texts


def _text(tree: ast.Module) -> str:
    finished = ast.parse(ast.unparse(tree))  # a copy, as the tree may yet be pasted and renamed
    assignments.split(finished)
    return ast.unparse(finished)
