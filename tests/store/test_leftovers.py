import os
import subprocess
import sys
import warnings

import xarray as xr

import fracsweep as fs
from fracsweep.store import Files, Manifest
from tests.store.samples import TINY
from tests.support import assert_same_cases


def leftovers(store):
    return list(store.rglob("*tmp"))


def die_writing(store, *keys, locked=False):
    """For each key a process writes it, and is killed just before the rename."""
    code = f"""
import os
from fracsweep.store import Files, Lock
for key in {keys!r}:
    if not os.fork():
        files = Files({str(store)!r})
        if {locked}:
            Lock(files).__enter__()
        os.replace = lambda *_: os._exit(9)
        files.write(key, b"half")
    os.wait()
"""
    subprocess.run([sys.executable, "-c", code], check=True)
    assert len(leftovers(store)) == len(keys)


def test_no_rename_crosses_folders(run, monkeypatch, tmp_path):
    renames, real = [], os.replace
    monkeypatch.setattr(os, "replace", lambda *pair: (renames.append(pair), real(*pair)))
    run(**TINY)
    ours = [pair for pair in renames if str(tmp_path) in str(pair[1])]
    assert len(ours) > 100 and all(os.path.dirname(a) == os.path.dirname(b) for a, b in ours)


def test_a_killed_runs_leftovers_trouble_no_one_and_are_removed(tiny, tiny_store, run, cli):
    manifest = Manifest.load(Files(tiny))
    manifest.seal = None
    manifest.save(Files(tiny))
    die_writing(tiny, "zarr.json", "mass/zarr.json", "position/c/7/0/0", "ledger/7.solve")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert_same_cases(xr.open_zarr(tiny), fs.open(tiny_store))
    assert cli("verify", tiny)[0] == 0
    run(**TINY, out=tiny)
    assert not leftovers(tiny)


def test_a_run_killed_at_its_first_write_leaves_a_vacant_place(tmp_path, run):
    out = tmp_path / "a.zarr"
    die_writing(out, "ledger/9.solve", locked=True)
    assert (run(**TINY, out=out).status == "done").all() and not leftovers(out)


def test_repeating_a_killed_workers_write_removes_its_leftover(tmp_path):
    die_writing(tmp_path, "mass/c/0")
    Files(tmp_path).write("mass/c/0", b"whole")
    assert (tmp_path / "mass/c/0").read_bytes() == b"whole" and not leftovers(tmp_path)


def test_after_an_orderly_end_no_folder_of_chunks_is_listed(tiny, run, monkeypatch):
    listed, real = set(), Files.entries
    monkeypatch.setattr(Files, "entries", lambda self, at="": (listed.add(at), real(self, at))[1])
    run(**TINY | {"walkers": 50}, out=tiny)
    assert listed == {"", "ledger", "ledger/scratch"}
