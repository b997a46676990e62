"""Imports run one way, and each heavy library stays in the layers that may know it."""

import ast

import pytest

from tests.support import ROOT

# From the bottom up. A module may import from its own package and from earlier rows.
LAYERS = [
    {"_version", "errors", "jit", "rounding"},
    {"equation", "textfile"},
    {"schemes", "green"},
    {"lattice"},
    {"walkers", "solver"},
    {"store"},
    {"analysis", "config", "cluster"},
    {"sweep", "plot"},
    {"reporting"},
    {"publishing"},
    {"cli"},
    {"__init__", "__main__"},
]
RANK = {name: rank for rank, names in enumerate(LAYERS) for name in names}
CONFINED = {
    **{name: {"cluster", "sweep"} for name in ("dask", "distributed")},
    "dask_jobqueue": {"cluster"},
    **{name: {"config"} for name in ("hydra", "omegaconf")},
    **{name: {"store"} for name in ("zarr", "numcodecs", "fsspec")},
    "matplotlib": {"plot", "reporting"},
    "rich": {"cli"},
}


def violations(layer, source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            continue
        for top, inner, *_ in (f"{name}.".split(".") for name in names):
            upward = top == "fracsweep" and inner not in ("", layer) and RANK[inner] >= RANK[layer]
            if upward or layer not in CONFINED.get(top, {layer}):
                yield f"{top}.{inner}"


@pytest.mark.parametrize("layer", sorted(RANK))
def test_imports_point_downwards(layer):
    package = ROOT / "fracsweep"
    paths = [*package.glob(f"{layer}.py"), *package.glob(f"{layer}/**/*.py")]
    assert paths
    assert not [(p.name, name) for p in paths for name in violations(layer, p.read_text("utf-8"))]


def test_every_module_has_a_layer_and_a_wrong_import_is_seen():
    found = {p.relative_to(ROOT / "fracsweep").parts[0] for p in ROOT.glob("fracsweep/**/*.py")}
    assert {name.removesuffix(".py") for name in found} == set(RANK)
    assert list(violations("store", "from fracsweep import sweep\nimport dask")) == [
        "fracsweep.sweep",
        "dask.",
    ]
