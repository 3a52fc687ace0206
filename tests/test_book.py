"""The notebooks keep the form of a book, and every message can be told by its code."""

import ast
import json
import re
from collections import Counter
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
NOTEBOOKS = sorted(path for path in ROOT.glob("nbs/**/*.ipynb") if ".ipynb_checkpoints" not in path.parts)
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def code_cells(path):
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    return ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]


def lines_of_code(cell):
    tree = ast.parse(cell)
    texts = [
        node for node in ast.walk(tree) if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
    ]
    imports = [node for node in tree.body if isinstance(node, ast.Import | ast.ImportFrom)]
    return len(cell.splitlines()) - sum(node.end_lineno - node.lineno + 1 for node in texts + imports)


def test_no_number_is_used_twice():
    entries = [path for path in ROOT.glob("nbs/**/[0-9]*") if ".ipynb_checkpoints" not in path.parts]
    numbers = Counter((path.parent, path.name.partition("_")[0]) for path in entries)
    assert max(numbers.values()) == 1


@each_notebook
def test_cells_are_short(path):
    assert [(n, cell[:70]) for cell in code_cells(path) if (n := lines_of_code(cell)) > 60] == []


@each_notebook
def test_an_example_calls_the_definition_above_it(path):
    defined, inside = set(), r"plots\." if path.parent.name == "plots" else ""
    for cell in code_cells(path):
        if cell.startswith("#| export"):
            defined |= {node.name for node in ast.parse(cell).body if hasattr(node, "name")}
        else:
            assert not defined & set(re.findall(rf"\bcs\.{inside}(\w+)\(", cell)), cell


def test_every_error_and_warning_has_a_code():
    uncoded = []
    for path in (ROOT / "commensurate_ssd").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") in (
                "InputError",
                "Infeasible",
                "Message",
            ):
                worded = node.args and isinstance(node.args[0], ast.Constant | ast.JoinedStr | ast.BinOp)
                uncoded += [f"{path.name}:{node.lineno}"] if worded and len(node.args) < 2 else []
    assert uncoded == []
