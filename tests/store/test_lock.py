import time

import pytest

from fracsweep.store import Files, Lock, lock


@pytest.fixture
def elsewhere(monkeypatch):
    """Every lease looks as if another machine held it, on a file system without flock."""
    monkeypatch.setattr(lock, "_machine", lambda: str(time.time_ns()))
    monkeypatch.setattr(Lock, "_take_mutex", lambda self: False)
    monkeypatch.setattr(lock, "RENEW_SECONDS", 0.05)
    monkeypatch.setattr(lock, "WATCH_SECONDS", 1.5)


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
    dead = Lock(files)
    dead._renew()
    with Lock(files) as taken:
        assert lock.held_by(files, taken.token) and not lock.held_by(files, dead.token)
