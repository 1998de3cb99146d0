"""The rules of the layout that the import contract cannot state."""

import ast
import graphlib
from pathlib import Path

import lmrobust

ROOT = Path(lmrobust.__file__).parent
TREES = {path: ast.parse(path.read_text("utf-8")) for path in ROOT.rglob("*.py")}


def module_name(path):
    return ".".join(path.relative_to(ROOT.parent).with_suffix("").parts)


def test_no_files_import_each_other_in_a_circle():
    modules, graph = set(map(module_name, TREES)), {}
    for path, tree in TREES.items():
        imports = [node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)]
        names = {node.module for node in imports}
        names |= {f"{node.module}.{alias.name}" for node in imports for alias in node.names}
        graph[module_name(path)] = names & modules
    assert sum(map(len, graph.values())) > len(modules)
    assert set(graphlib.TopologicalSorter(graph).static_order()) == modules


def test_private_names_are_reached_only_from_the_file_that_owns_them():
    reaches = {
        f"{module_name(path)}: {node.attr}"
        for path, tree in TREES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute)
        and node.attr.startswith("_")
        and not node.attr.endswith("__")
        and node.attr != "_replace"  # of a named tuple, where it is public
        and ast.unparse(node.value) not in ("self", "cls", "sys")
    }
    assert reaches == {
        "lmrobust._kernels.compiler: _load_index",  # of numba
        "lmrobust.auto.model: _data",
        "lmrobust.auto.model: _periods",
        "lmrobust.auto.results: _combination",
        "lmrobust.models.base: _default_method",
        "lmrobust.models.base: _fixed",
        "lmrobust.models.base: _memories",
        "lmrobust.models.base: _setup",
        "lmrobust.multivariate.model: _frame",
        "lmrobust.multivariate.model: _structure",
        "lmrobust.results.results: _record",
    }


def test_the_classes_that_calls_return_are_exported():
    import released

    for name, instance in released.examples().items():
        if not type(instance).__module__.startswith("lmrobust.sktime"):
            assert getattr(lmrobust, name) is type(instance) and name in lmrobust.__all__
