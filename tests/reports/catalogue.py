"""The English that can reach a report, found in the source."""

import ast

from tests import support

SOURCE = support.ROOT / "windscen"


def _trees(*packages):
    for package in packages:
        for path in sorted((SOURCE / package).rglob("*.py")):
            yield path, ast.parse(path.read_text("utf-8"))


def phrases():
    """The first argument of every `say`."""
    calls = (node for _, tree in _trees("reports") for node in ast.walk(tree) if isinstance(node, ast.Call))
    return {ast.literal_eval(call.args[0]) for call in calls if ast.unparse(call.func) == "say"}


def _is_for_the_terminal(node):
    if isinstance(node, ast.Call):
        called = ast.unparse(node.func)
        return called.startswith(("log.", "require")) or called.endswith("Error")
    is_docstring = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
    return is_docstring or isinstance(node, ast.Raise | ast.Assert)


def _texts(node):
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.value
    elif not _is_for_the_terminal(node):
        for child in ast.iter_child_nodes(node):
            yield from _texts(child)


def prose_of_studies():
    """Each stretch of three words or more, between the fields of an f-string, with the file that has it."""
    return {
        (path.relative_to(SOURCE).as_posix(), text)
        for path, tree in _trees("studies")
        for text in _texts(tree)
        if len(text.split()) >= 3
    }
