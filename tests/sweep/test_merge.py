import json
import zipfile

import pytest

import fracsweep as fs
from tests.plugins.mine import peak, positive, powers
from tests.support import ROOT, SMALL, assert_same_cases

METADATA = {"title": "T", "description": "D", "creators": {"name": "A, B"}, "license": "MIT"}
ONE = {"alpha": 1.5, "walkers": 300}


def test_two_stores_with_other_chunks_make_a_full_one(run, tmp_path, cli):
    study, measures = SMALL | {"walkers": 5000, "chunk": 2000, "h": [0.4, 0.2]}, [peak, powers]
    a, b, c = (tmp_path / f"{name}.zarr" for name in "abc")
    run(**study | {"h": 0.4, "chunk": 700}, measures=measures, out=a)
    run(**study | {"alpha": 0.8, "walkers": 100, "chunk": 9000}, measures=measures, out=b)
    run(**study | {"h": 0.2}, measures=measures, out=b)
    assert cli("merge", a, b, "--out", c)[0] == 0
    assert_same_cases(fs.open(c), run(**study, measures=measures))
    assert cli("verify", c, "--recompute", 3)[0] == 0
    wider = study | {"walkers": 6000, "measures": measures}
    assert_same_cases(run(**wider, out=c), run(**wider))


def test_a_dropped_case_is_in_no_part_of_the_publication(small_store, tmp_path, cli, run):
    ds = fs.open(small_store)
    gone = ds.case.values[1]
    assert cli("merge", small_store, "--out", tmp_path / "a.zarr", "--drop", gone)[0] == 0
    kept = ds.drop_sel(case=gone)
    assert_same_cases(fs.merge([kept], tmp_path / "b.zarr"), fs.open(tmp_path / "a.zarr"))
    assert_same_cases(fs.open(tmp_path / "a.zarr"), kept)
    folder = fs.publish(tmp_path / "a.zarr", tmp_path / "out", METADATA)
    assert not any(gone.encode() in path.read_bytes() for path in folder.iterdir())
    assert_same_cases(run(folder / "run-1.yaml"), kept.isel(case=kept.status == "done"))


def test_a_failed_case_can_be_left_out(run, tmp_path):
    faulty = fs.per_case(lambda case: 1 / (float(case.h) - 0.2), name="faulty")
    with pytest.warns(RuntimeWarning):
        ds = run(**ONE, h=[0.1, 0.2], measures=[faulty])
    assert list(fs.merge([ds], tmp_path / "all.zarr").status.values) == ["done", "failed"]
    good = fs.merge([ds.where(ds.status == "done", drop=True)], tmp_path / "good.zarr")
    assert good.faulty.values.tolist() == [-10]


def test_copies_of_a_case_lend_each_other_results(run, tmp_path, caplog):
    both = [run(**ONE, measures=[peak]), run(**ONE, measures=[positive])]
    assert_same_cases(fs.merge(both, tmp_path / "a.zarr"), run(**ONE, measures=[peak, positive]))
    more = run(alpha=1.5, walkers=500)
    assert_same_cases(fs.merge([both[1], more], tmp_path / "b.zarr"), more)
    assert "loses positive" in caplog.text


def test_a_store_of_format_1_is_rewritten_with_few_files(tmp_path, cli):
    zipfile.ZipFile(ROOT / "tests/data/format-1.zip").extractall(tmp_path / "old.zarr")
    old, new = fs.open(tmp_path / "old.zarr"), fs.merge(tmp_path / "old.zarr", tmp_path / "a.zarr")
    assert_same_cases(new[list(old.variables)], old)
    assert not list(tmp_path.glob("a.zarr/*/c/")) and json.loads(new.runs) == json.loads(old.runs)
    assert cli("verify", tmp_path / "a.zarr", "--recompute", 99)[0] == 0


def test_refusals_leave_nothing(run, store, tmp_path):
    other = fs.per_case(lambda case: 1, name="peak")
    ds, out = run(**ONE, measures=[peak]), tmp_path / "new" / "a.zarr"
    (store / "mass/c.0.0.0").unlink()
    for sources, drop, words in [
        ([ds, run(**ONE, window=4)], [], "window=4"),
        ([ds, run(**ONE, h=0.2, measures=[other])], [], "other code for measure peak"),
        ([ds], ["c123"], "no store has"),
        ([ds], ds.case.values, "no case is left"),
        ([store], [], "damaged"),
    ]:
        with pytest.raises((fs.InputError, fs.StoreError), match=words):
            fs.merge(sources, out, drop=drop)
    assert not out.parent.exists()
    with pytest.raises(fs.InputError, match="not overwritten"):
        fs.merge([ds], store)


def test_a_default_case_takes_five_files_and_plan_counts_them(run, tmp_path):
    out, counts = tmp_path / "a.zarr", [0]
    for seeds in (1, 11):
        predicted = fs.plan(alpha=1.5, seed=range(seeds), out=out).files
        run(alpha=1.5, seed=range(seeds), out=out)
        counts.append(len([out, *out.rglob("*")]))
        assert predicted == counts[-1] - counts[-2]
    assert counts[2] - counts[1] == 10 * 5
