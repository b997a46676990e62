"""Workers as Slurm or PBS jobs, through dask-jobqueue."""

import contextlib
import logging
import math
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from distributed import Client, Security

from fracsweep.cluster.connect import LOOPBACK, Connection
from fracsweep.errors import ClusterError, InputError

log = logging.getLogger(__name__)

# The command that submits a job, and one that prints nothing about a job that has ended.
_COMMANDS = {"slurm": ("sbatch", ["squeue", "-h", "-o", "%i"]), "pbs": ("qsub", ["qstat"])}
# The queue enforces the memory limit; a worker that Dask paused for memory would never resume.
_WORKER_FLAGS = ("--no-dashboard", "--dashboard-address", LOOPBACK, "--memory-limit", "0")
_LIST_SECONDS = 30.0  # queues ask not to be polled often
_MOST_STILLBORN = 3


class _Keeper:
    """Replaces jobs whose workers have left, and jobs that ended before a worker connected."""

    def __init__(self, cluster: Any, client: Any, jobs: int, listing: list[str]) -> None:
        self.cluster, self.client, self.jobs, self.listing = cluster, client, jobs, listing
        self._seen: set[str] = set()
        self._stillborn = 0
        self._next_listing = time.monotonic() + _LIST_SECONDS

    def _queued(self) -> set[str] | None:
        """The ids of the queue's jobs, when it is time to ask and the queue answers."""
        if time.monotonic() < self._next_listing:
            return None
        self._next_listing = time.monotonic() + _LIST_SECONDS
        try:
            listing = subprocess.run(
                self.listing, capture_output=True, text=True, timeout=30, check=True
            )
        except (OSError, subprocess.SubprocessError):
            return None
        return {
            line.split()[0].split(".")[0] for line in listing.stdout.splitlines() if line.strip()
        }

    def tend(self) -> None:
        workers = self.client.scheduler_info(n_workers=-1)["workers"].values()
        names = {str(worker["name"]) for worker in workers}
        present = names | {name.rpartition("-")[0] for name in names}  # a job's workers are job-i
        jobs, queued = dict(self.cluster.workers), self._queued()
        if present & jobs.keys() - self._seen:
            self._stillborn = 0
        self._seen |= present
        lost = [name for name in jobs if name in self._seen and name not in present]
        if queued is not None:
            ended = [
                n for n, job in jobs.items() if n not in self._seen and job.job_id not in queued
            ]
            self._stillborn += bool(ended)
            lost += ended
        if self._stillborn >= _MOST_STILLBORN and not names:
            raise ClusterError(
                "jobs end before their workers connect; read their logs (cluster.log_directory), "
                "and check cluster.interface"
            )
        for name in lost:
            self.cluster.worker_spec.pop(name, None)
        if lost or len(jobs) < self.jobs:
            try:
                self.submit()
            except RuntimeError as error:  # the queue may be down for a moment
                log.warning(f"cannot replace a lost job yet: {_last_line(error)}")

    def submit(self) -> None:
        self.cluster.scale(jobs=self.jobs)
        self.cluster.sync(self.cluster._correct_state)  # `scale` alone hides a refused job


def _last_line(error: Exception) -> str:
    return (str(error).strip().splitlines() or [repr(error)])[-1]


@contextlib.contextmanager
def queue(options: dict[str, Any]) -> Iterator[Connection]:
    kind = options["kind"]
    submit, listing = _COMMANDS[kind]
    try:
        import dask_jobqueue
    except ImportError:
        raise InputError(
            f"cluster={kind} needs dask-jobqueue; install fracsweep[jobqueue]"
        ) from None
    if shutil.which(submit) is None:
        raise InputError(
            f"cluster={kind} needs the command {submit}; run on the queue's login node"
        )
    scheduler = {"dashboard_address": LOOPBACK, "dashboard": False}
    scheduler |= {"host": options["host"]} if options["host"] else {}
    listen = ["--host", "127.0.0.1"] if options["host"] in ("127.0.0.1", "localhost") else []
    with contextlib.ExitStack() as stack:
        factory = dask_jobqueue.SLURMCluster if kind == "slurm" else dask_jobqueue.PBSCluster
        try:
            security = stack.enter_context(_fresh_keys()) if options["tls"] else None
            cluster = factory(
                name="fracsweep",
                job_name="fracsweep",
                cores=options["cores"],
                processes=options["cores"],
                python=shlex.quote(sys.executable),
                security=security,
                protocol="tls://" if options["tls"] else "tcp://",
                scheduler_options=scheduler,
                worker_extra_args=[*_WORKER_FLAGS, *listen],
                job_script_prologue=options["prologue"],
                job_extra_directives=options["directives"],
                silence_logs=logging.CRITICAL + 1,
                **{
                    key: options[key]
                    for key in (
                        "memory",
                        "walltime",
                        "queue",
                        "account",
                        "interface",
                        "log_directory",
                    )
                },
            )
            stack.enter_context(cluster)
            client = stack.enter_context(Client(cluster, set_as_default=False))
            jobs = math.ceil(options["workers"] / options["cores"])
            keeper = _Keeper(cluster, client, jobs, listing)
            keeper.submit()
        except (RuntimeError, ValueError, OSError, ImportError) as error:
            raise InputError(
                f"cannot start cluster={kind}: {_last_line(error)}; check the cluster.* options"
            ) from None
        yield Connection(client, options["wait"], keeper.tend)


@contextlib.contextmanager
def _fresh_keys() -> Iterator[Security]:
    """TLS keys for this run alone, in a private folder that its jobs can read."""
    # dask-jobqueue puts the path into the job script unquoted.
    places = [p for p in (os.getcwd(), os.path.expanduser("~")) if shlex.quote(p) == p]
    parent = next((place for place in places if os.access(place, os.W_OK)), None)
    if parent is None:
        raise InputError("no folder for the TLS keys, so run from a writable path without spaces")
    made = Security.temporary()
    with tempfile.TemporaryDirectory(prefix=".fracsweep-tls-", dir=parent) as folder:
        files = {"cert": f"{folder}/cert.pem", "key": f"{folder}/key.pem"}
        Path(files["cert"]).write_text(made.tls_ca_file)
        Path(files["key"]).write_text(made.tls_worker_key)
        roles = ("scheduler", "worker", "client")
        paths = {f"tls_{role}_{part}": path for role in roles for part, path in files.items()}
        yield Security(require_encryption=True, tls_ca_file=files["cert"], **paths)
