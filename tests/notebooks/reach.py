"""Which statements must run to see what one parameter does. It errs towards running more."""

import ast


def reached(trees, name):
    """The indices of the statements that `name` can affect, and of those that they need."""
    reads = [set(_read(tree)) for tree in trees]
    writes = [set(_written(tree)) for tree in trees]
    changed, chosen = {name}, set()
    for index in range(len(trees)):
        if reads[index] & changed:
            changed |= writes[index]
            chosen.add(index)
    while True:
        needed = set().union(*(reads[index] for index in chosen))
        more = {k for k in range(max(chosen, default=0)) if writes[k] & needed} - chosen
        if not more:
            return chosen
        chosen |= more


def _read(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.AugAssign):
            yield _root(node.target)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load):
            yield node.id


def _written(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.alias):
            yield (node.asname or node.name).split(".")[0]
        elif isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(getattr(node, "ctx", None), ast.Store) or _changes_its_owner(node):
            yield _root(node)


def _changes_its_owner(node):
    return isinstance(node, ast.Attribute) and node.attr in ("append", "extend", "update", "set")


def _root(node):
    while isinstance(node, ast.Attribute | ast.Subscript):
        node = node.value
    return getattr(node, "id", None)
