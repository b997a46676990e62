import codecs

import numpy as np
import pytest

import fracsweep as fs
from fracsweep.config.request import parse_overrides
from tests.config.studies import compose_study

CLEAN = """\
title: Lévy flights – a test
alpha: [1.5, 0.75]
theta: -0.5
beta: 0.25
walkers: 100000
out: résultats/a b.zarr
cluster:
  kind: slurm
  walltime: "12:00:00"
"""


@pytest.fixture
def read(tmp_path):
    def read(content, *overrides):
        path = tmp_path / "my stüdy.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return compose_study(path, parse_overrides(overrides)).settings

    return read


def typed(*words):
    return compose_study(None, parse_overrides(words))


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + CLEAN.encode(),
        *(
            CLEAN.encode(codec)
            for codec in ("utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
        ),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("  kind", "\tkind"),
        CLEAN.replace("  ", "\t").replace(": ", ":\t"),
        *(CLEAN.replace("100000", text) for text in ("1e5", "1.0E+05", "100_000", "100 000")),
        *(CLEAN.replace("-0.5", text) for text in ("-.5", "−0.5", "–0.5", "-1/2", "'-5e-1'", "-½")),
        CLEAN.replace('"12:00:00"', "12:00:00"),
        CLEAN.replace("[1.5, 0.75]", "1.5,3/4"),
        CLEAN.replace(" [1.5, 0.75]", "\n  - 1.5\n  - .75"),
        CLEAN.replace("cluster:\n  kind: slurm\n  ", "cluster: slurm\ncluster."),
    ],
)
def test_ordinary_spellings_give_the_clean_result(read, content):
    found = read(content)
    assert found == read(CLEAN)
    assert (found["theta"], found["walkers"], found["cluster.walltime"]) == (
        [-0.5],
        1e5,
        "12:00:00",
    )
    assert (found["title"], found["out"]) == ("Lévy flights – a test", "résultats/a b.zarr")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("beta: [0,5, 0,7]", "ambiguous"),
        ("t: [1,5, 2,5]", "ambiguous"),
        ("t: 1,5", "ambiguous"),
        ("t: [1,05]", "ambiguous"),
        ("walkers: 10.000", "thousands"),
        ("walkers: 10,000", "no commas"),
        ("walkers: 10⁵", "not a number"),
        ("cases: [{h: 1,5}]", "decimals with a point"),
        ("alpah: 1", "did you mean 'alpha'"),
        ("alpha: 1.2", "given twice"),
        ("h: [0.1", "not valid YAML"),
        ("h: .nan", "not finite"),
        ("cluster: {kind: pbs, walltime: 30}", "hours, minutes and seconds"),
        ("cluster: {kind: slurm, queue: 'a; touch b'}", "job script"),
        ("cluster: {kind: slurm, prologue: [touch b]}", "shell code"),
        ("cluster: {address: 'tcp://127.0.0.1:1'}", "does not apply to cluster=local"),
        ("out: ${oc.env:HOME}", "interpolation"),
        ("h: !!python/object/apply:os.getpid []", "tags"),
        ("hydra: {searchpath: ['pkg://this']}", "unknown key"),
        ("defaults: [other]", "no other.yaml"),
        ("_target_: os.getpid", "unknown key"),
        ("study: ../config", "unknown"),
    ],
)
def test_a_fault_is_named_with_its_line(read, line, words):
    with pytest.raises(ValueError, match=f"stüdy.yaml, line 2: .*{words}"):
        read(f"alpha: 1.5\n{line}\n")


def test_a_title_never_reads_the_environment(read):
    assert read("alpha: 1\ntitle: ${oc.env:HOME}")["title"] == "${oc.env:HOME}"


def test_ranges_are_exact_decimals():
    assert typed("alpha=range(0.1,2.0,0.1)")["alpha"] == [k / 10 for k in range(1, 20)]
    assert typed("alpha=1", "seed=range(3)", "steps=1e23")["steps"] == [10**23]
    assert typed("alpha=1", "skew=range(1,−1.5,-0.5)")["skew"] == [1, 0.5, 0, -0.5, -1]
    assert typed("alpha=1,2", "beta=[1/3, 1]", "skew=[-1,0,1]")["beta"] == [1 / 3, 1]


def test_later_layers_replace_exclusive_keys(read):
    found = read(
        "study: diamond\ntau: 1e-3\ncluster: {kind: pbs, queue: q}", "theta=0", "cluster=local"
    )
    assert (found["skew"], found["mu_fraction"], found["tau"]) == (None, None, [1e-3])
    with pytest.raises(ValueError, match="two ways"):
        typed("alpha=1", "theta=0", "skew=0")
    with pytest.raises(ValueError, match="would be ignored"):
        typed("study=paper", "h=0.1")


def test_skips_and_duplicates(tmp_path):
    out = tmp_path / "none.zarr"
    plan = fs.plan(
        alpha=[1, 1.0, 2], skew=np.array([-1, 0, 1]), scheme=["centered", "gillis-weiss"], out=out
    )
    assert (len(plan.todo), len(plan.skipped), plan.duplicates) == (5, 3, 4)
    assert len(fs.plan(study="diamond", out=out).todo) == (19 * 5 + 1) * 4 * 2 * 4
    assert not out.exists()


def test_a_hydra_application_keeps_its_own_state(tmp_path):
    from hydra import compose, initialize_config_dir

    (tmp_path / "mine.yaml").write_text("answer: 42")
    with initialize_config_dir(str(tmp_path), version_base=None):
        assert typed("study=paper")["walkers"] == 10_000
        assert compose("mine").answer == 42
