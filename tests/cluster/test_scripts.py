"""What the job scripts ask of each queue."""

import dask
import pytest

from fracsweep.cluster.scripts import Scripts
from fracsweep.config.request import parse_overrides
from fracsweep.errors import InputError
from tests.config.studies import compose_study


def script(kind, *words):
    overrides = parse_overrides([f"cluster.{word}" for word in words])
    options = compose_study(None, {"alpha": 1.5, "cluster": kind} | overrides).cluster
    return Scripts(options)("tcp://127.0.0.1:1", "fracsweep-0").text


@pytest.mark.parametrize(
    ("kind", "lines"),
    [
        ("slurm", ["--cpus-per-task=2", "-t 26:00:30", "-A lab"]),
        ("pbs", ["ncpus=2", "walltime=26:00:30", "-A lab"]),
        ("sge", ["-pe smp 2", "h_rt=26:00:30", "-P lab"]),
        ("lsf", ["-n 2", "-W 26:01\n", '-P "lab"']),
        ("htcondor", ["DaskWorkerCores = 2", "Status > 93630", "accounting_group = lab"]),
    ],
)
def test_cores_wall_time_and_account(kind, lines):
    text = script(kind, "cores=2", "walltime=1-02:00:30", "account=lab")
    assert [line for line in [*lines, "--nworkers 2"] if line not in text] == []


@pytest.mark.parametrize(
    ("kind", "request_"),
    [
        ("slurm", "--mem="),
        ("pbs", ":mem="),
        ("sge", "mem_free="),
        ("lsf", "#BSUB -M"),
        ("htcondor", "RequestMemory"),
    ],
)
def test_the_memory_request_can_be_left_out(kind, request_):
    assert request_ in script(kind)
    assert request_ not in script(kind, "memory=null")


def test_a_sites_settings_and_the_users_directives_hold():
    site = {"jobqueue.slurm.queue": "long", "jobqueue.slurm.job-directives-skip": ["-n 1"]}
    with dask.config.set(site):
        text = script("slurm", "memory=null", "directives=--mem-per-cpu=1G")
    assert "-p long" in text and "-n 1" not in text and "#SBATCH --mem-per-cpu=1G" in text
    assert "smp" not in script("sge", "cores=2", "directives=-pe shared 2")
    assert '+Flavour = "a=b"' in script("htcondor", 'directives=+Flavour = "a=b"')


def test_htcondor_is_not_left_to_expand_the_prologue():
    assert "cd $(DOLLAR)(pwd) $HOME;" in script("htcondor", "prologue=cd $(pwd) $HOME")


@pytest.mark.parametrize(
    ("kind", "word", "mend"),
    [
        ("htcondor", "directives=getenv", "name = value"),
        ("htcondor", "prologue=true # why", "drop its comments"),
        ("htcondor", "queue=long", "does not apply"),
        ("slurm", "memory=none", "or null"),
        ("slurm", "dashboard=0.0.0.0:8787", "give true, or 1024"),
    ],
)
def test_bad_options(kind, word, mend):
    with pytest.raises(InputError, match=mend):
        script(kind, word)
