import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import fracsweep as fs
from fracsweep.store import Files, Lock, holders, lock

PATIENCE = 60  # seconds; only a broken test waits so long


@pytest.fixture
def elsewhere(monkeypatch):
    """Every lease looks as if another machine held it, on a file system without flock."""
    monkeypatch.setattr(holders, "machine", lambda: str(time.time_ns()))
    monkeypatch.setattr(Lock, "_take_mutex", lambda self: False)
    monkeypatch.setattr(lock, "RENEW_SECONDS", 0.05)
    monkeypatch.setattr(lock, "WATCH_SECONDS", 1.5)


@pytest.fixture(params=["disk", "s3"])
def place(request, tmp_path, elsewhere):
    return tmp_path if request.param == "disk" else f"{request.getfixturevalue('bucket')}/a.zarr"


class Slow(Files):
    """Once it is `armed`, its next write is sent but does not land until `land` is set."""

    def __init__(self, location, armed=True):
        super().__init__(location)
        self.armed = armed
        self.sent, self.land, self.landed = (threading.Event() for _ in range(3))

    def write(self, *arguments):
        if not self.armed:
            return super().write(*arguments)
        self.armed = False
        self.sent.set()
        assert self.land.wait(PATIENCE)
        super().write(*arguments)
        self.landed.set()


def abandon(files):
    """Take the lock, and die."""
    dead = Lock(files).__enter__()
    dead._stop.set()
    dead._renewer.join()
    return dead


def test_a_second_lock_is_refused_and_nothing_is_left(tmp_path):
    files = Files(tmp_path / "new" / "a.zarr")
    with Lock(files):
        assert lock.running(files)
        with pytest.raises(ValueError, match="another run"), Lock(files):
            pass
        assert lock.running(files)
    assert not list(tmp_path.iterdir())


def test_a_live_lease_on_another_machine_blocks(tmp_path, elsewhere):
    with (
        Lock(Files(tmp_path)),
        pytest.raises(ValueError, match="another run"),
        Lock(Files(tmp_path)),
    ):
        pass


def test_a_dead_lease_on_another_machine_does_not(tmp_path, elsewhere):
    files = Files(tmp_path)
    dead = abandon(files)
    with Lock(files) as taken:
        assert lock.held_by(files, taken.token) and not lock.held_by(files, dead.token)


@pytest.mark.parametrize("after_a_death", [False, True])
def test_a_slow_write_does_not_let_a_second_run_in(place, after_a_death, monkeypatch):
    files, slow = Files(place), Slow(place)
    monkeypatch.setattr(lock, "WATCH_SECONDS", 0.1)  # while only the dead are watched
    if after_a_death:
        abandon(files)
    with ThreadPoolExecutor() as pool:
        late = pool.submit(Lock(slow).__enter__)
        assert slow.sent.wait(PATIENCE)
        with Lock(files) as first:
            monkeypatch.setattr(lock, "WATCH_SECONDS", PATIENCE)
            slow.land.set()
            with pytest.raises(ValueError, match="another run"):
                late.result()
            assert lock.held_by(files, first.token)


def test_a_renewal_that_lands_after_a_takeover_wins_nothing_back(place, monkeypatch):
    files, slow = Files(place), Slow(place, armed=False)
    monkeypatch.setattr(lock, "WATCH_SECONDS", 0.1)
    with Lock(slow) as stalled:
        slow.armed = True
        assert slow.sent.wait(PATIENCE)
        with Lock(files) as successor:
            slow.land.set()
            assert slow.landed.wait(PATIENCE)
            assert lock.held_by(files, successor.token) and not lock.held_by(files, stalled.token)
            with pytest.raises(fs.StoreError, match="took over"):
                stalled.check()


def test_of_many_runs_at_one_instant_one_wins(tmp_path, elsewhere):
    locks, start = [Lock(Files(tmp_path)) for _ in range(6)], threading.Barrier(6)
    with ThreadPoolExecutor(6) as pool:
        tries = [pool.submit(lambda one=one: (start.wait(), one.__enter__())[1]) for one in locks]
    winners = [done.result() for done in tries if not done.exception()]
    for winner in winners:
        winner.__exit__()
    assert len(winners) == 1
    assert all("another run" in str(done.exception()) for done in tries if done.exception())


def test_a_release_that_failed_does_not_block_the_same_process(tmp_path, monkeypatch):
    def away(key):
        raise fs.StoreError("the server is away")

    with Lock(files := Files(tmp_path)) as first:
        monkeypatch.setattr(files, "remove", away)
    assert lock.held_by(files, first.token)
    with Lock(Files(tmp_path)):
        assert not lock.held_by(files, first.token)


def test_the_lease_of_a_release_that_made_no_claims_blocks(tmp_path):
    files = Files(tmp_path)
    with Lock(Files(tmp_path / "other")) as live:
        files.write_signed(lock.LEASE, holders.describe(live.token))
        with pytest.raises(ValueError, match="another run"), Lock(files):
            pass
