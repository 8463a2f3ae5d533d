import ast
import subprocess
import sys
from pathlib import Path

import pytest

import wsnsim

PACKAGE = Path(__file__).parent.parent / "wsnsim"
LAYERS = [
    *(
        "core",
        "graph",
        "network",
        "io",
        "site",
        "backbone",
        "failures",
        "resilience",
        "planning",
        "sim",
        "plugins",
    ),
    *("study", "report", "pipeline", "cli", "__main__", "__init__"),
]


def height(part):
    """A name that is imported from `wsnsim` itself, such as `__version__`, is no layer."""
    return LAYERS.index(part) if part in LAYERS else -1


def test_imports_run_one_way():
    upward = []
    for path in PACKAGE.rglob("*.py"):
        layer = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("wsnsim"):
                parts = node.module.split(".")[1:2] or [alias.name for alias in node.names]
                upward += [(path.name, part) for part in parts if height(part) > height(layer)]
    assert upward == []


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("import wsnsim.cli", ["numpy", "pydantic"]),
        (
            "import wsnsim; wsnsim.find_backbone(wsnsim.place_nodes(9, 90), 2)",
            ["simpy", "ruamel.yaml", "matplotlib", "pandas", "networkx"],
        ),
    ],
)
def test_a_layer_loads_only_what_it_needs(code, unwanted):
    report = "; import sys; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code + report], text=True).split()
    assert [name for name in unwanted if name in loaded] == []


@pytest.mark.parametrize("name", wsnsim.__all__)
def test_every_public_name_is_documented(name):
    manual = "".join(page.read_text(encoding="utf-8") for page in PACKAGE.parent.glob("docs/*.md"))
    assert getattr(wsnsim, name).__doc__
    assert name in manual
