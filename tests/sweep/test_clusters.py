"""Separately started schedulers, workers and object stores, all on loopback."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from distributed import Security

import fracsweep as fs
from fracsweep.store import CaseData
from tests.support import FRACSWEEP, SMALL, assert_same_cases, free_port, started, wait_for

QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
WORDS = [f"{key}={value}" for key, value in SMALL.items()]
LONG = ["alpha=1.9", "h=0.02", "walkers=4e5", "chunk=8192"]


def dask(role, file, *words, **options):
    extra = ["--port", 0] if role == "scheduler" else ["--nthreads", 1, "--no-nanny"]
    command = [sys.executable, "-m", "dask", role, "--scheduler-file", file]
    return started(*command, *LOOPBACK, *extra, *words, cwd=file.parent, **QUIET, **options)


def test_two_workers_over_tls(tmp_path, small_store, cli):
    security, file = Security.temporary(), tmp_path / "scheduler.json"
    cert, key = tmp_path / "cert.pem", tmp_path / "key.pem"
    cert.write_text(security.tls_ca_file)
    key.write_text(security.tls_client_key)
    tls = ["--protocol", "tls", "--tls-ca-file", cert, "--tls-cert", cert, "--tls-key", key]
    words = ["run", *WORDS, "cluster=external", f"cluster.scheduler_file={file}"]
    keys = [f"cluster.tls_ca_file={cert}", f"cluster.tls_cert={cert}", f"cluster.tls_key={key}"]
    with dask("scheduler", file, *tls), dask("worker", file, *tls), dask("worker", file, *tls):
        wait_for(file.exists)
        status, _, error = cli(*words, f"out={tmp_path / 'refused.zarr'}")
        assert status == 2 and "cannot connect" in error
        assert not (tmp_path / "refused.zarr").exists()
        assert cli(*words, *keys, f"out={tmp_path / 'a.zarr'}")[0] == 0
    assert_same_cases(fs.open(tmp_path / "a.zarr"), fs.open(small_store))


def test_a_worker_with_other_code_never_computes(tmp_path, cli, run):
    other = shutil.copytree(Path(fs.__file__).parent, tmp_path / "other" / "fracsweep")
    with (other / "measures" / "walk.py").open("a") as source:
        source.write("\n_f = walkers.positions\nwalkers.positions = lambda *a: _f(*a) + 1\n")
    file, out, log = tmp_path / "scheduler.json", tmp_path / "a.zarr", tmp_path / "log"
    words = ["run", *LONG, "cluster=external", f"cluster.scheduler_file={file}", f"out={out}"]
    wrong = os.environ | {"PYTHONPATH": str(other.parent)}
    with dask("scheduler", file), dask("worker", file) as good:
        wait_for(file.exists)
        with log.open("w") as sink, started(*FRACSWEEP, *words, stderr=sink) as driver:
            wait_for(lambda: list(out.glob("ledger/*.walk-*")))
            good.send_signal(signal.SIGSTOP)  # a frozen node must not hold up the driver
            with dask("worker", file, env=wrong):
                wait_for(lambda: "gets no work" in log.read_text())
                good.send_signal(signal.SIGCONT)
                assert driver.wait(120) == 0
                status, _, error = cli(*words[:-1], f"out={tmp_path / 'refused.zarr'}")
    assert status == 2 and "install the same" in error
    assert not (tmp_path / "refused.zarr").exists()
    assert_same_cases(fs.open(out), run(**dict(word.split("=") for word in LONG)))


def test_a_worker_that_cannot_see_the_store_is_refused(run, monkeypatch, tmp_path):
    from fracsweep.sweep import worker

    real = worker.Files
    monkeypatch.setattr(worker, "Files", lambda url: real(tmp_path / "its own disk"))
    with pytest.raises(ValueError, match="does not see the store"):
        run(alpha=1.5)
    assert not list(tmp_path.iterdir())


def test_passing_errors_of_the_store_are_tried_again_and_lasting_ones_stop(run, monkeypatch):
    faults, real = [], CaseData.write

    def write(*arguments):
        if faults and faults.pop():
            raise fs.StoreError("the server is away")
        return real(*arguments)

    monkeypatch.setattr(CaseData, "write", write)
    faults += [True] * 2
    assert run(alpha=1.5).status.item() == "done" and not faults
    faults += [True] * 99
    with pytest.raises(fs.StoreError, match="the server is away"):
        run(alpha=1.5)


def test_an_s3_store(tmp_path, run):
    import s3fs

    port = free_port()
    keys = {"key": "testing", "secret": "testing", "endpoint_url": f"http://127.0.0.1:{port}"}
    env = os.environ | {f"FSSPEC_S3_{name.upper()}": value for name, value in keys.items()}
    env["AWS_EC2_METADATA_DISABLED"] = "true"

    def fracsweep(*words):
        done = subprocess.run([*FRACSWEEP, *words], env=env, capture_output=True, text=True)
        return done.returncode, done.stdout + done.stderr

    with started(
        sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", port, **QUIET
    ) as moto:
        wait_for(lambda: psutil.Process(moto.pid).net_connections())
        s3 = s3fs.S3FileSystem(**keys)
        s3.mkdir("bucket")
        url = "s3://bucket/a.zarr"
        words = [*WORDS[1:], "alpha=1.5", f"out={url}", "cluster.workers=1"]
        assert fracsweep("run", *words)[0] == 0
        s3.rm("bucket/a.zarr/position/c.0.0.0")
        status, text = fracsweep("verify", url)
        assert status == 1 and "position/c.0.0.0 is missing" in text
        status, text = fracsweep("run", *words)
        assert status == 0 and "1 to compute" in text
        code = f"import fracsweep as fs; print(float(fs.open('{url}').position[0].sum()))"
        total = subprocess.check_output([sys.executable, "-c", code], env=env)
        s3.get("bucket/a.zarr", str(tmp_path / "a.zarr"), recursive=True)
    local = run(**SMALL | {"alpha": 1.5})
    assert float(total) == float(local.position[0].sum())
    assert_same_cases(fs.open(tmp_path / "a.zarr"), local)
