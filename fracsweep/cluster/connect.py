"""Start or join the cluster that a study names."""

import contextlib
import logging
import os
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from importlib.machinery import ModuleSpec
from typing import Any

import dask
import psutil
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster, Security
from distributed.core import Status
from distributed.gc import disable_gc_diagnosis

from fracsweep.cluster import interrupts
from fracsweep.errors import InputError

LOOPBACK = "127.0.0.1:0"  # Dask's dashboards otherwise bind every interface
_CONNECT_SECONDS = 10
# Dask's self-monitoring takes several per cent of each core, and its eager trimming of the heap
# makes every NumPy temporary fault its pages in again.
_LEAN = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.scheduler.active-memory-manager.start": False,
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
}


@dataclass
class Connection:
    client: Any
    wait: float = 300.0  # seconds without a worker before the run stops
    tend: Callable[[], None] = lambda: None  # called about once a second


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    """Dask logs a traceback for each closed connection. The run reports what matters itself."""
    loggers = [logging.getLogger(name) for name in ("distributed", "tornado", "asyncio")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


@contextlib.contextmanager
def _main_left_alone() -> Iterator[None]:
    """Keep spawned workers from running the user's script again, with or without a main guard."""
    main = sys.modules["__main__"]
    spec = getattr(main, "__spec__", None)
    main.__spec__ = ModuleSpec("__main__", None)
    try:
        yield
    finally:
        main.__spec__ = spec


@contextlib.contextmanager
def _local(options: dict[str, Any]) -> Iterator[Connection]:
    with contextlib.ExitStack() as stack:
        stack.enter_context(_main_left_alone())
        stack.enter_context(dask.config.set(_LEAN))
        with interrupts.deferred():
            cluster = LocalCluster(
                n_workers=options["workers"] or CPU_COUNT,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=LOOPBACK,
                worker_dashboard_address=LOOPBACK,
                scheduler_kwargs={"dashboard": False},
                silence_logs=logging.CRITICAL + 1,
                memory_limit=0,  # a worker paused for memory would never resume
            )
            stack.callback(_stop, cluster)
            client = stack.enter_context(Client(cluster, set_as_default=False))
        yield Connection(client)


def _stop(cluster: Any) -> None:
    """Workers hold nothing but unfinished jobs, and a kernel would keep them from closing."""
    for nanny in cluster.workers.values():
        nanny.status = Status.closing_gracefully  # or it would start the worker again
        if nanny.pid is not None:
            with contextlib.suppress(psutil.Error):
                psutil.Process(nanny.pid).kill()
    with contextlib.suppress(Exception):
        cluster.close(timeout=10)


def _security(options: dict[str, Any]) -> Any:
    paths = {key: options[key] for key in ("tls_ca_file", "tls_cert", "tls_key") if options[key]}
    for key, path in paths.items():
        if not os.path.isfile(os.path.expanduser(path)):
            raise InputError(f"cluster.{key}={path} is not a file; check the path")
    if not paths:
        return None
    if len(paths.keys() - {"tls_key"}) < 2:
        raise InputError("TLS needs both cluster.tls_ca_file and cluster.tls_cert; give the other")
    paths = {key: os.path.expanduser(path) for key, path in paths.items()}
    return Security(
        tls_ca_file=paths["tls_ca_file"],
        tls_client_cert=paths["tls_cert"],
        tls_client_key=paths.get("tls_key"),
        require_encryption=True,
    )


@contextlib.contextmanager
def _external(options: dict[str, Any]) -> Iterator[Connection]:
    address, file = options["address"], options["scheduler_file"]
    if bool(address) == bool(file):
        raise InputError("cluster=external needs one of cluster.address and cluster.scheduler_file")
    if file and not os.path.isfile(file := os.path.expanduser(file)):
        raise InputError(f"cluster.scheduler_file={file} is not a file; start the scheduler first")
    security = _security(options)
    try:
        client = Client(
            address,
            scheduler_file=file,
            security=security,
            timeout=_CONNECT_SECONDS,
            set_as_default=False,
        )
    except Exception as error:
        raise InputError(
            f"cannot connect to the scheduler at {address or file} ({error}); check that it runs, "
            "and the cluster.tls_* options"
        ) from None
    with client:
        yield Connection(client, options["wait"])


@contextlib.contextmanager
def connect(options: dict[str, Any], client: Any = None) -> Iterator[Connection]:
    """A caller's own client is used as it is, and left open."""
    if client is not None:
        yield Connection(client)
        return
    from fracsweep.cluster.queues import queue

    start = {"local": _local, "external": _external}.get(options["kind"], queue)
    with _quiet(), start(options) as connection:
        disable_gc_diagnosis()  # a Ctrl-C that lands in its callback leaves it broken
        yield connection
