"""Fewer imports and fewer modules, each of which takes some 300 bytes of heap."""

import ast
import builtins

from tinyrtk_host.compaction.names import strings


def drop_unused_imports(trees: dict[str, ast.Module]) -> None:
    imports = [
        n for tree in trees.values() for n in ast.walk(tree) if isinstance(n, ast.ImportFrom)
    ]
    passed_on = {(node.module, alias.name) for node in imports for alias in node.names}
    for module, tree in trees.items():
        used = {name for source, name in passed_on if source == module}
        used |= strings(tree)  # as in `__all__`
        used |= {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
        for index, node in enumerate(tree.body):
            if isinstance(node, ast.ImportFrom):
                node.names = [alias for alias in node.names if (alias.asname or alias.name) in used]
                tree.body[index] = node if node.names else ast.Pass()


def merge(trees: dict[str, ast.Module]) -> dict[str, ast.Module]:
    """The modules that are not pasted into another, with what is pasted into them."""
    kept = dict(trees)
    packages = {name.rpartition(".")[0] for name in trees}
    otherwise_named = packages.union(*map(_other_mentions, trees, trees.values()))
    helpers = [name for name in trees if name not in otherwise_named]
    while True:
        for helper in helpers:
            importers = [name for name, tree in kept.items() if _imports_of(helper, tree)]
            if len(importers) == 1 and _paste(helper, kept[helper], kept[importers[0]]):
                del kept[helper]
                break
        else:
            return kept


def _is_plain_import(node: ast.AST) -> bool:
    return isinstance(node, ast.ImportFrom) and not any(alias.asname for alias in node.names)


def _imports_of(module: str, tree: ast.Module) -> list[ast.stmt]:
    return [n for n in tree.body if isinstance(n, ast.ImportFrom) and n.module == module]


def _other_mentions(module: str, tree: ast.Module) -> set[str]:
    """Modules that may be imported in any way but `from module import name` at the top level."""
    found = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Name) and node.id == "__import__":
            found |= {f"{module.rpartition('.')[0]}.{text}" for text in strings(tree)}  # siblings
        elif isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            found |= {f"{node.module}.{alias.name}" for alias in node.names}
            if not (_is_plain_import(node) and node in tree.body):
                found.add(node.module or "")
    return found


def _meanings(body: list[ast.stmt]) -> dict[str, object]:
    """Each global name, with something that is equal only where the name means the same."""
    meanings: dict[str, object] = {}
    for statement in body:
        if isinstance(statement, ast.FunctionDef | ast.ClassDef):
            meanings[statement.name] = statement
            continue
        for node in ast.walk(statement):
            if isinstance(node, ast.alias):
                meanings[node.asname or node.name] = (getattr(statement, "module", ""), node.name)
            elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
                meanings[node.id] = node
    return meanings


def _paste(name: str, helper: ast.Module, host: ast.Module) -> bool:
    """Put the helper where the host first imports it, unless some name would change its meaning."""
    imports = _imports_of(name, host)
    rest = [statement for statement in host.body if statement not in imports]
    own, other = _meanings(helper.body), _meanings(rest)
    if any(own[each] != other[each] for each in own.keys() & other.keys()):
        return False
    if (own.keys() | other.keys()) & vars(builtins).keys():
        return False
    place = host.body.index(imports[0])
    host.body = rest[:place] + helper.body + rest[place:]
    return True
