"""Threads change no bit, stop when asked, and stay out of Dask's way."""

import signal
import threading
import time

import pytest
import xarray as xr
from distributed import Client

import fracsweep as fs
from fracsweep.walkers import exit_points, positions, sample_paths, threads
from tests.walkers.helpers import Neighbours, lattice, problem

WALLS = {"left_wall": -1, "right_wall": 1.5}
GAUSSIAN = {"initial": "gaussian", "width": 0.3, "start": 0.25}
LATTICES = [
    lattice(1.5, 0.25, 1, 300),
    lattice(0.7, -0.3, 0.6, 300, "centered"),
    lattice(1.5, 0, 0.8, 10**6, "gillis-weiss"),
    lattice(1.2, 0.4, 0.7, 300, "stable"),
    lattice(0.8, 0, 1, 300, "chechkin-gonchar"),
    lattice(0.9, -0.3, 0.7, 300, "ctrw"),
    problem(2, 0, 1, 0.1, scheme=Neighbours),
    problem(1.5, 0.2, 0.7, 0.1, memory="wait"),
    problem(1.5, 0.2, 0.7, 0.1, **GAUSSIAN),
    problem(1.5, 0.2, 1, 0.1, scheme="stable", **GAUSSIAN),
    problem(1.5, 0.2, 0.7, 0.1, drift=1.0, **WALLS, **GAUSSIAN),
    problem(1.5, 0.2, 1, 0.1, boundary="reflecting-absorbing", **WALLS),
    problem(1.5, 0.2, 0.7, 0.1, scheme="stable", **WALLS),
    problem(1.5, 0.2, 0.7, 0.1, scheme="ctrw", **WALLS, **GAUSSIAN),
]


@pytest.fixture
def shared(monkeypatch):
    """Share even the least work, on a machine of 8 cores. Lists the threads of each call."""
    used, run = [], threads._run
    monkeypatch.setattr(threads, "cores", lambda: 8)
    monkeypatch.setattr(threads, "_THREAD", 1e-3)
    monkeypatch.setattr(threads, "_BLOCK", 1e-3)
    monkeypatch.setattr(threads, "_run", lambda *a: (used.append(a[-1]), run(*a)))
    return used


def helpers_end():
    for thread in threading.enumerate():
        if thread.name == "fracsweep-walkers":
            thread.join(60)
            assert not thread.is_alive()


@pytest.mark.parametrize("lat", LATTICES, ids=range(len(LATTICES)))
def test_the_same_bits_on_any_number_of_threads(lat, shared):
    calls = [
        lambda n: fs.walk(lat, 101, 3, first=2**40 + 5, threads=n),
        lambda n: fs.walk(lat, 101, times=[1, 0, 0.3, 0.3], threads=n),
        lambda n: fs.paths(lat, 37, first=7, points=40, threads=n),
    ]
    if (lat.steps or 0) < 10**4:
        calls.append(lambda n: fs.paths(lat, 9, threads=n))
    if any(lat.walls):
        calls.append(lambda n: fs.exits(lat, 101, first=11, threads=n))
    for call in calls:
        alone = call(1)
        for count in (2, 3, None):
            xr.testing.assert_identical(call(count), alone)
    assert shared == [2, 3, 8] * len(calls)


def test_never_more_threads_than_walkers_cores_or_memory(shared):
    for count in (0, 1, 3, 100):
        assert fs.walk(LATTICES[0], count, threads=10**6).size == count
    threads.share(lambda rows: iter(()), 100, 8, 1.0, 1, scratch=2**60)
    assert shared == [3, 8]


def test_a_small_call_starts_no_thread(monkeypatch):
    monkeypatch.setattr(threads, "_run", None)
    fs.walk(LATTICES[0], 1000, threads=8)


def test_the_arrays_that_sweeps_use_take_one_thread(shared):
    lat = LATTICES[-1]
    positions(lat, 0, 0, 100), sample_paths(lat, 0, 0, 100, 5), exit_points(lat, 0, 0, 100)
    assert not shared


def test_the_default_in_a_dask_worker_is_one():
    with Client(processes=False, n_workers=1, dashboard_address=None) as client:
        assert client.gather(client.map(threads.check_threads, [None, 3])) == [1, 3]
        assert threads.check_threads(None) > 1


@pytest.mark.parametrize(("quota", "most"), [("50000 100000", 1), ("max 100000", None)])
def test_a_container_limits_the_cores(quota, most, tmp_path, monkeypatch):
    monkeypatch.setattr(threads, "_QUOTA", tmp_path / "cpu.max")
    free = threads.cores()
    (tmp_path / "cpu.max").write_text(quota)
    assert threads.cores() == (most or free)


@pytest.mark.parametrize("call", [fs.walk, fs.paths, fs.exits])
@pytest.mark.parametrize("bad", [0, -1, 1.5, "2", True, float("nan"), [2]])
def test_bad_threads(call, bad):
    with pytest.raises(fs.InputError, match="threads"):
        call(LATTICES[-1], 0, threads=bad)


def test_a_failure_on_another_thread_is_raised(shared):
    def job(rows):
        while threading.current_thread() is threading.main_thread():
            yield
        raise MemoryError

    with pytest.raises(MemoryError):
        threads.share(job, 2, 2, 1.0, 1, 0)


def test_the_caller_does_it_all_if_no_thread_can_start(shared, monkeypatch):
    def refuse(self):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert fs.walk(LATTICES[0], 50).equals(fs.walk(LATTICES[0], 50, threads=1))


@pytest.mark.parametrize("beta", [1, 0.9])
def test_ctrl_c_stops_every_thread(beta, shared):
    def interrupt():
        while not shared:
            time.sleep(0.01)
        time.sleep(0.1)
        signal.raise_signal(signal.SIGINT)

    endless = lattice(1.5, 0, beta, 10**17)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    fs.walk(lattice(1.5, 0, beta, 10**6), 1)  # so that it is not the compiler that is stopped
    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        fs.walk(endless, 4, threads=2)
    signal.signal(signal.SIGINT, before)
    helpers_end()
