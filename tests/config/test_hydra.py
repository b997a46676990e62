"""The user's own config groups, references and multiruns; and axes that are spaced or sampled."""

import numpy as np
import pytest
import yaml

import fracsweep as fs
from tests.config.studies import compose_study

FILES = {
    "config": "defaults:\n  - lattice: coarse\n  - cluster: lab\n  - base\n  - _self_\n"
    "alpha: 1.5\nh: ${lattice.h}\ntitle: alpha ${alpha}, $x_${y}$\nout: run-${beta}.zarr",
    "base": "alpha: 1\nskew: 0.5\nwalkers: 7",
    "lattice/coarse": "h: [0.4, 0.2]",
    "lattice/fine": "h: geomspace(0.1,0.025,3)",
    "cluster/lab": "defaults: [slurm]\nqueue: short\naccount: ${.queue}-account",
    "experiment/slow": "# @package _global_\ndefaults:\n  - override /lattice: fine\ntheta: 0.1",
    "study/paper": "alpha: 0.7",
}


@pytest.fixture
def cfg(tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)

    def cfg(*words, **more):
        for name, text in (FILES | more).items():
            (path := tmp_path / "conf" / f"{name}.yaml").parent.mkdir(exist_ok=True, parents=True)
            path.write_text(text)
        status, text, error = cli("run", *words, "--cfg", "job")
        jobs = list(yaml.safe_load_all(text))
        return error if status else jobs if "-m" in words else jobs[0]

    return cfg


def test_groups_defaults_and_references(cfg, tmp_path):
    job = cfg("--config-dir", "conf")
    assert job == cfg("conf/config.yaml") == cfg("-cd", "conf", "--config-name", "config")
    assert (job["alpha"], job["skew"], job["h"], job["walkers"]) == (1.5, 0.5, [0.4, 0.2], 7)
    assert (job["title"], job["out"]) == ("alpha 1.5, $x_${y}$", "run-1.0.zarr")
    assert job["cluster"].items() >= {"kind": "slurm", "account": "short-account"}.items()
    (tmp_path / "printed.yaml").write_text(yaml.safe_dump(job))
    assert cfg("printed.yaml") == job
    assert len(fs.plan(config_dir="conf", lattice="fine").cases) == 3


def test_overrides_choose_append_and_delete(cfg):
    job = cfg("conf/config.yaml", "+experiment=slow", "cluster=local", "alpha=1.2")
    assert (job["h"], job["theta"], job["title"][:9]) == ([0.1, 0.05, 0.025], 0.1, "alpha 1.2")
    assert "skew" not in job and job["cluster"]["kind"] == "local"
    assert cfg("conf/config.yaml", "lattice.h=0.3", "~cluster")["h"] == 0.3
    assert cfg("conf/own.yaml", own="defaults: [_self_, base]\nalpha: 2")["alpha"] == 1
    for listed in ("cluster: pbs", "override cluster: pbs"):
        assert cfg("conf/own.yaml", own=f"defaults:\n  - {listed}")["cluster"]["kind"] == "pbs"


def test_the_users_file_wins_over_a_packaged_one(cfg):
    assert cfg("-cd", "conf", "-cn", "own", own="study: paper")["alpha"] == 0.7
    assert cfg("conf/own.yaml", own="defaults:\n  - study: diamond")["paths"] == 1


def test_multirun(cfg):
    jobs = cfg("-m", "conf/config.yaml", "lattice=coarse,fine", "beta=0.5,1", "t=1,2")
    assert [(len(job["h"]), job["out"], job["t"]) for job in jobs] == [
        (count, f"run-{beta}.zarr", [1, 2]) for count in (2, 3) for beta in ("0.5", "1")
    ]
    assert len(cfg("-m", "conf/config.yaml", "lattice=glob(*)")) == 2
    assert "add -m" in cfg("conf/config.yaml", "lattice=coarse,fine")


def test_the_jobs_of_a_multirun_extend_one_store(cfg, cli):
    cfg("conf/config.yaml")
    words = ["conf/config.yaml", "lattice=coarse,fine", "cluster=local", "cluster.workers=1"]
    assert cli("run", "-m", *words, "out=a.zarr")[0] == 0
    assert fs.open("a.zarr").h.values.tolist() == [0.4, 0.2, 0.1, 0.05, 0.025]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("defaults:\n  - lattice: ${oc.env:HOME}", "defaults may not hold"),
        ("defaults:\n  - ../outside", "defaults may not hold"),
        ("defaults:\n  - override hydra/launcher: joblib", "defaults may not hold"),
        ("defaults:\n  - lattice: corse", "did you mean 'coarse'"),
        ("defaults:\n  - lattice: ???", "You must specify 'lattice'"),
        ("defaults: [own]", "includes itself"),
        ("defaults: base", "not a list"),
        ("alpha: ${beta}\nbeta: ${alpha}", "leads back to itself"),
        ("alpha: ${bta}", "did you mean 'beta'"),
        ("alpha: ${eval:'1'}", "only refer to keys"),
        ("alpha: ???", "give alpha=VALUE"),
        ("title: ${secret}\nsecret: ${oc.env:HOME}", "only refer to keys"),
        ("plugins: [mine.py]", "unknown key"),
        ("measures: os.getpid", "unknown"),
        ("alpha: linspace(1,2)", "linspace(first,last,count)"),
        ("h: geomspace(0,1,3)", "through 0"),
        ("alpha: interval(1,3)", "out of range"),
    ],
)
def test_a_fault_is_one_line_with_its_place(cfg, text, words):
    error = cfg("conf/own.yaml", own=text)
    assert "own.yaml, line" in error and words in error and error.count("\n") == 1


def test_a_group_without_a_package_is_told_what_it_lacks(cfg):
    assert "@package _global_" in cfg("conf/own.yaml", own="defaults:\n  - lattice: fine")


def test_spaced_axes(tmp_path):
    (tmp_path / "a.yaml").write_text("alpha: [linspace(0.1, 2, 20), 1/3]\ntimes: linspace(0,1,3)")
    study = compose_study(
        tmp_path / "a.yaml", {"h": "geomspace(0.2,0.025,4)", "steps": "geomspace(10,1e3,3)"}
    )
    assert study["alpha"] == [*(k / 10 for k in range(1, 21)), 1 / 3]
    assert (study["h"], study["steps"]) == ([0.2, 0.1, 0.05, 0.025], [10, 100, 1000])
    assert study["times"] == [0, 0.5, 1]


def test_sobol_samples_are_even_and_extend(tmp_path):
    axes = {"alpha": "interval(0,2)", "skew": "interval(-1,1)", "t": "tag(log,interval(0.01,100))"}

    def sampled(count, **more):
        cases = fs.plan(**more | axes, samples=count, walkers=0, out=tmp_path / "a.zarr").cases
        return np.array([(c.alpha / 2, (c.skew + 1) / 2, np.log10(c.t) / 4 + 0.5) for c in cases])

    many = sampled(64)
    np.testing.assert_array_equal(sampled(20), many[:20])
    np.testing.assert_array_equal(sampled(20, h=[0.1, 0.2])[::2], many[:20])
    for column in many.T:
        assert sorted((column * 64).astype(int)) == list(range(64))
    assert len({tuple(cell) for cell in (many[:, :2] * 8).astype(int)}) == 64
    for wrong in ({"alpha": "interval(1,2)"}, {"alpha": 1, "samples": 4}):
        with pytest.raises(fs.InputError, match="samples"):
            fs.plan(**wrong)
