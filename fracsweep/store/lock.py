"""One run at a time on a store, without a dead run's lock ever blocking the next.

The lock is a lease that its holder renews. A holder on this machine is checked by its process id.
One elsewhere is watched: if its lease stands still, it is dead. Where the file system has `flock`,
that also settles the race between two runs that start at the same instant.
"""

import contextlib
import errno
import os
import socket
import sys
import threading
import time
import uuid
from typing import IO, Any

import psutil

from fracsweep.errors import InputError, StoreError
from fracsweep.store.files import LEDGER, SCRATCH, Files, digest

LEASE, MUTEX = f"{LEDGER}/lease", f"{LEDGER}/mutex"
RENEW_SECONDS = 2.0
WATCH_SECONDS = 20.0
EXPIRE_SECONDS = 600.0  # so old that no disagreement of clocks explains it
_SETTLE_SECONDS = 0.5


def _machine() -> str:
    """Tells machines and containers apart without putting a host name in the store."""
    namespace = ""
    with contextlib.suppress(OSError):
        namespace = os.readlink("/proc/self/ns/pid")
    return digest(f"{socket.gethostname()} {namespace}".encode())


def _alive(lease: dict[str, Any]) -> bool | None:
    """Whether the lease's holder lives; None if only watching it can tell."""
    if lease["machine"] != _machine():
        return False if time.time() - lease["renewed"] > EXPIRE_SECONDS else None
    try:
        process = psutil.Process(lease["pid"])
        same = abs(process.create_time() - lease["born"]) < 2
        return bool(same and process.status() != psutil.STATUS_ZOMBIE)
    except psutil.NoSuchProcess:
        return False
    except psutil.Error:
        return None


def running(files: Files) -> bool:
    """Whether a run appears to be writing the store. It does not wait to be sure."""
    lease = files.read_signed(LEASE)
    if lease is None:
        return False
    alive = _alive(lease)
    return time.time() - lease["renewed"] < 3 * WATCH_SECONDS if alive is None else alive


def held_by(files: Files, token: str) -> bool:
    """Whether the run with this token holds the store. Workers ask before they write."""
    lease = files.read_signed(LEASE)
    return lease is not None and lease["token"] == token


class Lock:
    """A context manager. If no store was made under it, it leaves nothing behind."""

    def __init__(self, files: Files) -> None:
        self.files, self.token = files, uuid.uuid4().hex
        self._mutex: IO[bytes] | None = None
        self._made: list[str] = []
        self._stop, self._lost = threading.Event(), False
        self._renewer = threading.Thread(target=self._keep, daemon=True)

    def __enter__(self) -> "Lock":
        try:
            exclusive = self.files.local and self._take_mutex()
            self._await_holder()
            self._renew()
            if not exclusive:
                time.sleep(_SETTLE_SECONDS)  # of two runs that raced here, the later write wins
                if not held_by(self.files, self.token):
                    raise self._busy()
            for name in self.files.names(SCRATCH):
                self.files.remove(f"{SCRATCH}/{name}")
        except BaseException:
            self._release()
            raise
        self._renewer.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        self._renewer.join()
        self._release()

    def check(self) -> None:
        if self._lost:
            raise StoreError(f"another run took over {self.files.name}, or it was removed")

    def _busy(self) -> InputError:
        return InputError(
            f"another run is writing {self.files.name}; wait for it to end, or give another out"
        )

    def _take_mutex(self) -> bool:
        folder = self.files.path(SCRATCH)
        while not os.path.exists(folder):
            self._made.append(folder)
            folder = os.path.dirname(folder)
        try:
            os.makedirs(self.files.path(SCRATCH), exist_ok=True)
            mutex = open(self.files.path(MUTEX), "ab")  # noqa: SIM115
        except OSError as error:
            raise InputError(
                f"cannot write to {self.files.name}: {error.strerror}; give another out"
            ) from None
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(mutex, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:
                if error.errno in (errno.EAGAIN, errno.EACCES):
                    mutex.close()
                    self._made = []
                    raise self._busy() from None
            else:
                self._mutex = mutex
                return True
        mutex.close()
        return False

    def _await_holder(self) -> None:
        lease = self.files.read_signed(LEASE)
        alive = lease is not None and _alive(lease)
        deadline = time.monotonic() + WATCH_SECONDS
        while alive is None and time.monotonic() < deadline:
            time.sleep(RENEW_SECONDS / 4)
            if (now := self.files.read_signed(LEASE)) != lease:
                alive = now is not None
        if alive:
            raise self._busy()

    def _renew(self) -> None:
        process = psutil.Process()
        holder = {"machine": _machine(), "pid": process.pid, "born": process.create_time()}
        self.files.write_signed(LEASE, holder | {"token": self.token, "renewed": time.time()})

    def _keep(self) -> None:
        while not self._lost and not self._stop.wait(RENEW_SECONDS):
            with contextlib.suppress(StoreError):  # a full disk is the run's to report
                self._lost = not held_by(self.files, self.token)
                if not self._lost:
                    self._renew()

    def _release(self) -> None:
        with contextlib.suppress(StoreError, OSError):
            if held_by(self.files, self.token):
                self.files.remove(LEASE)
            if self._made and set(self.files.names(LEDGER)) <= {"mutex", "scratch"}:
                self.files.remove(MUTEX)
                for folder in self._made:
                    os.rmdir(folder)
        if self._mutex is not None:
            self._mutex.close()
