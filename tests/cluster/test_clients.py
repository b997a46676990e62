"""What `fs.run` takes as its client, and where it may be called."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from distributed import Client, LocalCluster

import fracsweep as fs
from tests.support import wait_for

STUDY = {"alpha": 1.5, "walkers": 0}


@pytest.fixture
def empty():
    """A client of a cluster that has no worker."""
    web = {"dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=0, processes=False, host="127.0.0.1", protocol="tcp", **web) as made,
        Client(made, set_as_default=False) as client,
    ):
        yield client


def test_an_adaptive_cluster_starts_from_nothing_and_returns_to_it(empty, tmp_path):
    empty.cluster.adapt(minimum=0, maximum=1, interval="50ms")
    ds = fs.run(client=empty, out=tmp_path / "a.zarr", cluster={"wait": 30}, **STUDY)
    assert ds.status.item() == "done"
    wait_for(lambda: not empty.cluster.scheduler.workers, 30)


def test_the_wait_holds_for_a_client_and_no_task_is_left(empty, tmp_path):
    with pytest.raises(fs.ClusterError, match=r"no worker for 0\.5 s") as caught:
        fs.run(client=empty, out=tmp_path / "a.zarr", cluster={"wait": 0.5}, **STUDY)
    wait_for(lambda: not empty.cluster.scheduler.tasks, 30)
    assert caught.traceback  # which kept the run's objects alive meanwhile


@pytest.mark.parametrize("form", ["cluster", "address", "file"])
def test_a_cluster_its_address_or_its_file_serves_and_stays_open(client, tmp_path, form):
    file, address = tmp_path / "scheduler.json", client.cluster.scheduler_address
    file.write_text(json.dumps({"address": address}))
    given = {"cluster": client.cluster, "address": address, "file": file}[form]
    assert fs.run(client=given, out=tmp_path / "a.zarr", **STUDY).status.item() == "done"
    assert client.submit(abs, -1).result() == 1


def test_what_cannot_serve_is_named(empty, tmp_path):
    empty.close()
    wrong = ["slurm", 4, LocalCluster, ThreadPoolExecutor()]
    for given, cause in [(empty, "is closed"), *((x, "not a Dask client") for x in wrong)]:
        with pytest.raises(fs.InputError, match=cause):
            fs.run(client=given, out=tmp_path / "a.zarr", **STUDY)
    assert not list(tmp_path.iterdir())


def test_a_run_inside_a_pool(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import multiprocessing\nimport fracsweep as fs\n"
        "def one(alpha):\n"
        "    ds = fs.run(alpha=alpha, walkers=0, cluster={'workers': 1})\n"
        "    return ds.status.item(), multiprocessing.current_process().daemon\n"
        "if __name__ == '__main__':\n"
        "    with multiprocessing.Pool(1) as pool:\n"
        "        print(pool.map(one, [1.5]))\n"
    )
    done = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, timeout=120)
    assert (done.stdout, done.stderr) == (b"[('done', True)]\n", b"")
