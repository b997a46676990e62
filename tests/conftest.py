import gc
import itertools
import os
import shutil

import pytest
from distributed import Client

import fracsweep as fs
from fracsweep.cli import main
from tests.support import SMALL

# It would fold the lines that tests search. readline sets it behind the back of `os.environ`.
os.environ.pop("COLUMNS", None)
os.unsetenv("COLUMNS")


def pytest_collection_finish():
    """The modules' many objects would be searched for cycles again and again."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(scope="session")
def client():
    """A Dask cluster inside the test process: quick to start, and open to monkeypatching."""
    with Client(
        processes=False,
        n_workers=1,
        threads_per_worker=2,
        host="127.0.0.1",
        protocol="tcp",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        set_as_default=False,
    ) as client:
        yield client


@pytest.fixture
def run(client, tmp_path):
    """`fs.run` on that cluster, into a new store unless `out` is given."""
    numbers = itertools.count()

    def run(file=None, **settings):
        settings.setdefault("out", tmp_path / f"{next(numbers)}.zarr")
        return fs.run(file, client=client, **settings)

    return run


@pytest.fixture(scope="session")
def small_store(client, tmp_path_factory):
    """A finished store with every kind of unit and of case. Read it only."""
    path = tmp_path_factory.mktemp("small") / "small.zarr"
    fs.run(client=client, out=path, **SMALL)
    return path


@pytest.fixture
def store(small_store, tmp_path):
    """A copy of it, to damage or extend."""
    return shutil.copytree(small_store, tmp_path / "copy.zarr")


@pytest.fixture
def cli(capsys):
    """Run the command in this process; return its status, output and error output."""

    def cli(*words):
        capsys.readouterr()
        return main([str(word) for word in words]), *capsys.readouterr()

    return cli
