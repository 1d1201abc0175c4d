"""Imports point down the layers only."""

import ast
import subprocess
import sys
from collections import Counter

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
            if name.startswith("stand.") and name != "stand.__version__":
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


def nodes(folder, kind):
    for path in (ROOT / "stand" / folder).rglob("*.py"):
        yield from (node for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))) if isinstance(node, kind))


def test_no_two_classes_share_a_name():
    names = Counter(node.name for node in nodes("", ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


@pytest.mark.parametrize("folder", ["analyses", "qualify"])
def test_tables_come_from_the_builder(folder):
    assert {ast.unparse(call.func) for call in nodes(folder, ast.Call)} & {"Table", "Column"} == set()


@pytest.mark.parametrize("analysis", ["stand_macro", "stdrate", "incidence"])
def test_an_analysis_leaves_rates_and_effects_to_the_core(analysis):
    formulas = {"stand.stats.crude", "stand.stats.direct", "stand.stats.effects", "stand.stats.score"}
    assert {name for _, name in imports(f"analyses/{analysis}")} & formulas == set()
