"""Job scripts. dask-jobqueue writes them, so a site's jobqueue.yaml fills in what is unset."""

import math
import re
import shlex
import sys
from importlib import import_module
from typing import Any

import dask
from dask.utils import parse_bytes

from fracsweep.cluster import dashboard
from fracsweep.cluster.commands import Script
from fracsweep.cluster.connection import Options
from fracsweep.cluster.dialects import DIALECTS
from fracsweep.errors import InputError

# The queue enforces the memory limit; a worker that Dask paused for memory would never resume.
_WORKER_FLAGS = ("--no-dashboard", "--dashboard-address", dashboard.ANY_PORT, "--memory-limit", "0")
_ANY_MEMORY = "1GB"  # dask-jobqueue wants an amount even where its line is left out
_MEMORY_LINES = {
    "slurm": ["#SBATCH --mem="],
    "lsf": ["#BSUB -M "],
    "htcondor": ["RequestMemory", "MY.DaskWorkerMemory"],
}


def site(options: Options, key: str) -> Any:
    """A value from the user's or the site's jobqueue.yaml."""
    return dask.config.get(f"jobqueue.{options['kind']}.{key}", None)


def _seconds(walltime: str) -> int:
    hours, minutes, seconds = map(int, walltime.split(":"))
    return 3600 * hours + 60 * minutes + seconds


def _slurm(options: Options) -> dict[str, Any]:
    return {key: options[key] for key in ("queue", "account", "walltime")}


def _pbs(options: Options) -> dict[str, Any]:
    if options["memory"] or site(options, "resource-spec"):
        return _slurm(options)
    return _slurm(options) | {"resource_spec": f"select=1:ncpus={options['cores']}"}


def _sge(options: Options) -> dict[str, Any]:
    """dask-jobqueue asks Grid Engine for neither cores nor memory."""
    ours, theirs = ["-S /bin/bash"], options["directives"]
    if options["cores"] > 1 and not any("-pe" in line.split() for line in theirs):
        ours.append(f"-pe smp {options['cores']}")
    if options["memory"]:  # for each slot. h_vmem would count address space, which numba wastes.
        megabytes = math.ceil(parse_bytes(options["memory"]) / options["cores"] / 2**20)
        ours.append(f"-l mem_free={megabytes}M")
    return {
        "queue": options["queue"],
        "project": options["account"],
        "walltime": options["walltime"],
        "job_extra_directives": [*ours, *theirs],
    }


def _lsf(options: Options) -> dict[str, Any]:
    hours, minutes = divmod(math.ceil(_seconds(options["walltime"]) / 60), 60)
    walltime = f"{hours:02d}:{minutes:02d}"  # LSF takes no seconds
    return {"queue": options["queue"], "project": options["account"], "walltime": walltime}


def _htcondor(options: Options) -> dict[str, Any]:
    limit = _seconds(options["walltime"])  # HTCondor has no wall time of its own
    lines = {"periodic_remove": f"JobStatus == 2 && time() - EnteredCurrentStatus > {limit}"}
    if options["account"]:
        lines["accounting_group"] = options["account"]
    for directive in options["directives"]:
        key, equals, value = directive.partition("=")
        if not equals:
            raise InputError(f"cluster.directives holds {directive!r}; HTCondor takes name = value")
        lines[key.strip()] = value.strip()
    if any(re.search(r"\n|(^|\s)#", line) for line in options["prologue"]):
        raise InputError(
            "cluster.prologue becomes one line under HTCondor; drop its comments and line breaks"
        )
    # HTCondor would take $(command) for a macro of its own.
    prologue = [re.sub(r"\$(?=\$?\w*\()", "$(DOLLAR)", line) for line in options["prologue"]]
    return {"disk": options["disk"], "job_extra_directives": lines, "job_script_prologue": prologue}


_PARTICULARS = {"slurm": _slurm, "pbs": _pbs, "sge": _sge, "lsf": _lsf, "htcondor": _htcondor}


class Scripts:
    """Makes the script for a job of a given name. `extra` goes to dask-jobqueue as it is."""

    def __init__(self, options: Options, **extra: Any) -> None:
        kind = options["kind"]
        module, _, name = DIALECTS[kind].job_class.partition(".")
        self._job = getattr(import_module(f"dask_jobqueue.{module}"), name)
        skipped = list(site(options, "job-directives-skip") or ())
        if options["memory"] is None:
            skipped += _MEMORY_LINES.get(kind, [])
        listen = ["--host", "127.0.0.1"] if options["host"] in ("127.0.0.1", "localhost") else []
        self._arguments = {
            "job_name": "fracsweep",
            "cores": options["cores"],
            "processes": options["cores"],
            "memory": options["memory"] or _ANY_MEMORY,
            "python": shlex.quote(sys.executable),
            "interface": options["interface"],
            "log_directory": options["log_directory"],
            "worker_extra_args": [*_WORKER_FLAGS, *listen],
            "job_script_prologue": options["prologue"],
            "job_extra_directives": options["directives"],
            "job_directives_skip": skipped,
            **_PARTICULARS[kind](options),
            **extra,
        }

    def __call__(self, scheduler: str, name: str) -> Script:
        job = self._job(scheduler, name=name, **self._arguments)
        piped = bool(getattr(job, "use_stdin", False))
        return Script(job.job_script(), job.submit_command, job.cancel_command, piped)
