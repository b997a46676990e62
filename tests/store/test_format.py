"""A store of format 1, as it was released. Never write tests/data/format-1.zip again."""

import json
import zipfile

import numpy as np
import pytest

import fracsweep as fs
from tests.support import ROOT


@pytest.fixture
def old(tmp_path):
    with zipfile.ZipFile(ROOT / "tests/data/format-1.zip") as archive:
        archive.extractall(tmp_path / "old.zarr")
    return tmp_path / "old.zarr"


def test_it_opens_whole_and_is_reproduced(old, cli):
    ds = fs.open(old).load()
    assert (ds.attrs["format_version"], ds.attrs["stream_version"]) == (1, 1)
    assert set(ds.scheme.values[ds.status == "done"]) >= {"grunwald", "gillis-weiss", "ctrw"}
    status, text, _ = cli("verify", old, "--recompute", 99)
    assert status == 0 and "Recomputed 10 cases" in text


def test_it_is_extended(old, run):
    before = fs.open(old).load()
    config = json.loads(before.attrs["runs"])[0]
    assert not fs.plan(**config, out=old).todo
    wider = config | {"walkers": 50, "h": [0.5, 0.25]}
    after, fresh = run(**wider, out=old), run(**wider)
    np.testing.assert_array_equal(after.position[:12, :, :20], before.position)
    np.testing.assert_allclose(after.position, fresh.position.sel(case=after.case), rtol=1e-12)
