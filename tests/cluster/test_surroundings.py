"""The user's Dask settings, the limit on open files, and the dashboard."""

import errno
import logging
import os
import re
import resource
import sys
import urllib.request
from logging.handlers import BufferingHandler

import psutil
import pytest

import fracsweep as fs
from fracsweep.cluster.connect import connect
from fracsweep.store import Writer
from tests.config.studies import compose_study
from tests.support import FRACSWEEP, listening, started, wait_for

RUN = ["run", "alpha=1.5", "walkers=0", "out=a.zarr"]


def fracsweep(folder, *words, env=(), files=None):
    """The exit status and error output. `files` is the soft and the hard limit."""
    limit = files and (lambda: resource.setrlimit(resource.RLIMIT_NOFILE, files))
    options = {"cwd": folder, "env": os.environ | dict(env), "preexec_fn": limit}
    with started(*FRACSWEEP, *words, **options) as process:
        error = process.communicate(timeout=120)[1]
    return process.returncode, error


def test_settings_meant_for_other_clusters_do_not_stop_a_run(tmp_path):
    (tmp_path / "file").touch()
    env = {
        "DASK_TEMPORARY_DIRECTORY": "file/scratch",
        "DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION": "True",
        "DASK_DISTRIBUTED__SCHEDULER__IDLE_TIMEOUT": "1ms",
        "DASK_DISTRIBUTED__SCHEDULER__CONTACT_ADDRESS": "tcp://127.0.0.1:1",
    }
    status, error = fracsweep(tmp_path, *RUN, "cluster.workers=1", env=env)
    assert status == 0 and error.count("DASK_TEMPORARY_DIRECTORY") == 1, error


@pytest.mark.parametrize(
    ("name", "value", "named"),
    [
        ("DASK_CONFIG", "broken.yaml", "broken.yaml"),
        ("DASK_DISTRIBUTED__SCHEDULER__BANDWIDTH", "wide", "distributed.scheduler.bandwidth"),
    ],
)
def test_a_setting_that_dask_cannot_read_is_named_in_one_line(tmp_path, name, value, named):
    (tmp_path / "broken.yaml").write_text("a: [")
    status, error = fracsweep(tmp_path, *RUN, "cluster.workers=1", env={name: value})
    assert status == 2 and named in error and error.count("\n") == 1, error
    assert not (tmp_path / "a.zarr").exists()


def test_a_broken_dask_file_is_not_taken_for_a_damaged_store(small_store, tmp_path):
    (tmp_path / "broken.yaml").write_text("a: [")
    status, error = fracsweep(tmp_path, "verify", small_store, env={"DASK_CONFIG": "broken.yaml"})
    assert status == 2 and "broken.yaml" in error and error.count("\n") == 1


def test_a_low_soft_limit_on_open_files_is_raised(tmp_path):
    status, error = fracsweep(tmp_path, *RUN, "cluster.workers=1", files=(20, 256))
    assert status == 0 and "open files" not in error, error


def test_a_low_hard_limit_caps_the_jobs_or_refuses_the_run(standin, tmp_path):
    queue = standin()
    (queue.folder / "hold").touch()
    words = [*RUN, "cluster=slurm", "cluster.host=127.0.0.1", "cluster.workers=50"]
    status, error = fracsweep(tmp_path, *words, "cluster.wait=2", files=(64, 64))
    allowed = int(re.search(r"64 open files allows (\d+) of 50 workers", error)[1])
    assert status == 1 and 0 < len(queue.ids) <= allowed
    status, error = fracsweep(tmp_path, *words, files=(32, 32))
    assert status == 2 and "ulimit -n" in error and error.count("\n") == 1


def test_running_out_of_open_files_under_a_run_stops_it_by_name(standin, tmp_path):
    (standin().folder / "hold").touch()
    words = [*RUN, "cluster=slurm", "cluster.host=127.0.0.1", "cluster.workers=1"]
    with started(*FRACSWEEP, *words) as driver:
        wait_for((tmp_path / "a.zarr" / "zarr.json").exists)
        psutil.Process(driver.pid).rlimit(resource.RLIMIT_NOFILE, (8, 8))
        error = driver.communicate(timeout=60)[1]
    assert driver.returncode == 1 and "Traceback" not in error, error
    assert "ulimit -n" in error.splitlines()[-1]


@pytest.mark.parametrize("step", ["open", "flush", "close"])
def test_open_files_that_run_out_between_two_checks_are_named(run, monkeypatch, step):
    def fail(writer):
        raise OSError(errno.EMFILE, "Too many open files")

    monkeypatch.setattr(Writer, step, fail)
    with pytest.raises(fs.ClusterError, match="ulimit -n"):
        run(alpha=1.5, walkers=0)


def test_the_dashboard_needs_bokeh(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "bokeh", None)
    with pytest.raises(fs.InputError, match=r"install fracsweep\[dashboard\]"):
        fs.run(alpha=1.5, out=tmp_path / "a.zarr", cluster={"dashboard": True})
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("kind", ["local", "slurm"])
def test_the_dashboard_is_at_its_link_and_on_loopback_only(standin, monkeypatch, kind):
    pytest.importorskip("bokeh")
    (standin().folder / "hold").touch()
    notes = BufferingHandler(99)  # Dask silences pytest's own handler along with its logs
    monkeypatch.setattr(logging.getLogger("fracsweep"), "handlers", [notes])
    cluster = {"kind": kind, "workers": 1, "dashboard": True}
    cluster |= {"host": "127.0.0.1"} if kind == "slurm" else {}
    with connect(compose_study(None, {"alpha": 1.5, "cluster": cluster}).cluster):
        link = re.search(r"http://127\.0\.0\.1:\d+/status", notes.buffer[-1].getMessage())[0]
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(link) as page:
            assert b"Bokeh" in page.read()
        assert listening([psutil.Process()]) == {"127.0.0.1"}
