"""Imports point down the layers only."""

import ast
import subprocess
import sys

import pytest
from helpers import ROOT

LAYERS = [
    {"cli"},
    {"qualify"},
    {"sas"},
    {"comparison"},
    {"analyses"},
    {"results"},
    {"standardization"},
    {"arguments"},
    {"report"},
    {"strata"},
    {"sums"},
    {"readers"},
    {"language"},
    {"data", "stats"},
    {"errors"},
]
DEPTH = {name: depth for depth, names in enumerate(LAYERS) for name in names}


def imports(layer):
    for path in [*(ROOT / "stand" / layer).rglob("*.py"), *(ROOT / "stand").glob(f"{layer}.py")]:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from ((path, f"{'.' * node.level}{node.module}.{alias.name}") for alias in node.names)


def test_imports_point_down():
    for layer, depth in DEPTH.items():
        for path, name in imports(layer):
            assert not name.startswith("."), path
            if name.startswith("stand."):
                target = name.split(".")[1]
                assert target == layer or DEPTH[target] > depth, f"{path} imports {name}"


def test_the_statistics_use_numpy_and_scipy_alone():
    assert {name.split(".")[0] for _, name in imports("stats")} <= {
        "collections",
        "dataclasses",
        "typing",
        "numpy",
        "scipy",
        "stand",
    }


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("import stand", "numpy pandas click"),
        ("from stand.cli import main; main(['--help'], standalone_mode=False)", "numpy pandas"),
        (
            "from stand import stand",
            "stand.sas stand.comparison stand.qualify stand.analyses.pie stand.analyses.stdrate",
        ),
        ("from stand import *", "matplotlib openpyxl docx reportlab polars duckdb tqdm scipy.stats"),
    ],
)
def test_a_job_loads_only_what_it_needs(code, unwanted):
    command = [sys.executable, "-c", f"{code}; import sys; print(*sys.modules)"]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert "stand" in loaded and not set(unwanted.split()) & set(loaded)


def test_every_folder_has_a_layer():
    folders = [path.parent for path in (ROOT / "stand").rglob("__init__.py")]
    assert {folder.name for folder in folders if folder.parent == ROOT / "stand"} <= set(DEPTH)
