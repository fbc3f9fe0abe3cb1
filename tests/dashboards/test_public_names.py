"""The dashboard uses only what a third party's command can use."""

import ast
import importlib
import inspect

from support import ROOT

PUBLIC = ("eigenforge", "eigenforge.cli", "eigenforge.gallery", "eigenforge.output")
SOURCES = sorted((ROOT / "dashboards").rglob("*.py"))


def _is_public(module, name):
    return module in PUBLIC and name in importlib.import_module(module).__all__


def _uses(tree):
    """Each (module, name) of the framework that is imported, or reached through `ef`."""
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] == "eigenforge":
            yield from ((node.module, alias.name) for alias in node.names)
        elif isinstance(node, ast.Import):
            ours = [alias for alias in node.names if alias.name.split(".")[0] == "eigenforge"]
            assert all((alias.name, alias.asname) == ("eigenforge", "ef") for alias in ours)
        elif isinstance(node, ast.Attribute) and ast.unparse(node.value) in ("ef", "ef.gallery"):
            yield "eigenforge" + ast.unparse(node.value).removeprefix("ef"), node.attr


def test_it_imports_only_public_names():
    used = {use for path in SOURCES for use in _uses(ast.parse(path.read_text("utf-8")))}
    assert ("eigenforge", "accuracy") in used
    assert [use for use in sorted(used) if not _is_public(*use)] == []


def test_it_reads_no_private_attribute_of_a_declaration():
    ef = importlib.import_module("eigenforge")
    private = {
        name
        for kind in (ef.Method, ef.Problem, ef.Call, ef.Operand, ef.gallery.Family)
        for name in [*dir(kind), *inspect.get_annotations(kind)]
        if name.startswith("_") and not name.endswith("__")
    }
    reached = {
        node.attr
        for path in SOURCES
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Attribute) and ast.unparse(node.value) != "self"
    }
    assert "_run" in private
    assert reached & private == set()
