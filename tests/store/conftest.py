import shutil

import fsspec
import pytest

import fracsweep as fs
from tests.store.samples import TINY


@pytest.fixture(scope="session")
def tiny_store(client, tmp_path_factory):
    """A finished store of few files. Read it only."""
    path = tmp_path_factory.mktemp("tiny") / "tiny.zarr"
    fs.run(client=client, out=path, **TINY)
    return path


@pytest.fixture
def tiny(tiny_store, tmp_path):
    return shutil.copytree(tiny_store, tmp_path / "a.zarr")


@pytest.fixture
def home(tmp_path_factory, monkeypatch):
    """None of the user's keys, agents or proxies take part."""
    path = tmp_path_factory.mktemp("home")
    monkeypatch.setenv("HOME", str(path))
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.delenv("SSH_AUTH_SOCK", raising=False)
    return path


@pytest.fixture(scope="session")
def moto():
    from moto.server import ThreadedMotoServer

    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    yield f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    server.stop()


@pytest.fixture
def bucket(moto, home, monkeypatch):
    """The URL of an empty bucket."""
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    keys = {"key": "testing", "secret": "testing", "endpoint_url": moto}
    monkeypatch.setitem(fsspec.config.conf, "s3", keys)
    fsspec.filesystem("s3").mkdir(home.name)
    return f"s3://{home.name}"
