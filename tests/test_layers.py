"""A package imports only from the rows above its own, even inside a function."""

import ast
from pathlib import Path

import pytest

import cvaropt

ROWS = [
    ["version", "printing"],
    ["errors"],
    ["results"],
    ["risk", "parallel"],
    ["plots"],
    ["inputs"],
    ["stores", "data"],
    ["distributions"],
    ["lp"],
    ["portfolio", "regression", "estimators"],
    ["dynamic"],
    ["scenarios"],
    ["validation"],
    ["files"],
    ["report", "sklearn"],
    ["__init__"],
    ["cli"],
    ["__main__"],
]
ROW_OF = {layer: number for number, row in enumerate(ROWS) for layer in row}
ROOT = Path(cvaropt.__file__).parent


def imported_layers(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
        modules = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        if isinstance(node, ast.ImportFrom):
            modules = [f"{node.module}.{alias.name}" for alias in node.names]
        for package, second, *_ in ([*module.split("."), ""] for module in modules):
            if package == "cvaropt":
                yield second if second in ROW_OF else "__init__"


@pytest.mark.parametrize(
    "layer", sorted({path.stem for path in ROOT.glob("[a-z_]*")} - {"py", "__pycache__"})
)
def test_imports_run_one_way(layer):
    allowed = {other for other, row in ROW_OF.items() if row < ROW_OF[layer]} | {layer}
    if layer not in ("__init__", "cli", "files"):
        allowed.discard("files")
    paths = [*(ROOT / layer).rglob("*.py"), *ROOT.glob(f"{layer}.py")]
    assert paths
    assert [
        (path.name, used) for path in paths for used in imported_layers(path) if used not in allowed
    ] == []
