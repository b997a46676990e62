"""What several test modules share."""

import contextlib
import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil

ROOT = Path(__file__).parents[1]
FRACSWEEP = [sys.executable, "-m", "fracsweep"]
SMALL = {
    "alpha": [0.8, 1.5],
    "theta": [0, 0.7],
    "beta": 0.75,
    "scheme": ["centered", "stable"],
    "h": [0.4, 0.2, 0.1],
    "times": [0.5, 1],
    "walkers": 700,
    "chunk": 256,
    "paths": 2,
    "path_points": 33,
}


def assert_same_cases(left, right):
    """Bit-identical data, case by case, whatever the order of the cases."""
    assert sorted(left.case.values) == sorted(right.case.values)
    left, right = left.load(), right.load().sel(case=left.case)
    assert set(left.variables) == set(right.variables)
    for name in left.variables:
        np.testing.assert_array_equal(left[name].values, right[name].values, err_msg=name)


def stamps(store, folder="position"):
    """Identity and modification time of each chunk file, to tell whether it was written again."""
    found = {path: path.stat() for path in (store / folder).glob("c.*") if path.is_file()}
    return {path: (stat.st_ino, stat.st_mtime_ns) for path, stat in found.items()}


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return found


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextlib.contextmanager
def started(*words, **options):
    """A process in a group of its own, which is ended with the block."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    with subprocess.Popen([str(w) for w in words], start_new_session=True, **options) as process:
        try:
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def alive(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def listening(processes):
    """The addresses on which these processes accept connections."""
    sockets = [s for process in processes for s in process.net_connections("inet")]
    return {s.laddr.ip for s in sockets if s.status == psutil.CONN_LISTEN}
