"""The `fracsweep` command: arguments and exit codes. Nothing heavy loads before it is needed."""

import argparse
import atexit
import contextlib
import gc
import logging
import os
import signal
import sys
from collections.abc import Sequence
from typing import NoReturn

from fracsweep._version import __version__
from fracsweep.cluster import settings
from fracsweep.errors import ClusterError, InputError, StoreError

_EXAMPLES = """examples:
  fracsweep run study=paper
  fracsweep run alpha=1.2,1.5 'skew=[-1,0,1]' beta=0.5 h=0.2,0.1,0.05 walkers=1e5 out=a.zarr
  fracsweep plan my-study.yaml cluster=slurm cluster.workers=64
  fracsweep report a.zarr

exit status: 0 done; 1 a case failed or a store is damaged; 2 bad input; 130 interrupted"""
_KEYS = """keys:
  alpha theta|skew beta scheme h t mu_fraction|steps|tau seed
                 axes: a value, a,b,c, [a,b,c] or range(start,stop,step)
  cases          a list of points, for paired axes
  walkers paths path_points times window
                 what to record; walkers=0 only solves
  study          paper, convergence or diamond
  out            a path or an fsspec URL (results/<study>.zarr)
  cluster        local (cluster.workers), external (cluster.address), or a queue:
                 slurm, pbs, sge, lsf or htcondor; cluster.dashboard=true shows Dask's dashboard
  title fail_fast recheck figures chunk budget.cpu_hours budget.disk_gb budget.cases"""
_WITHOUT_DASK = ("plan", "status")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`")


def _parser() -> argparse.ArgumentParser:
    raw = argparse.RawDescriptionHelpFormatter
    parser = _Parser(
        prog="fracsweep",
        description="Batch experiments on space-time fractional diffusion and its random walks.",
        epilog=_EXAMPLES,
        formatter_class=raw,
    )
    parser.add_argument("--version", action="version", version=f"fracsweep {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, text: str, epilog: str | None = None) -> argparse.ArgumentParser:
        return commands.add_parser(
            name, help=text, description=text, epilog=epilog, formatter_class=raw
        )

    for name, text in (
        ("run", "compute what the store lacks, and print a summary"),
        ("plan", "show cases, skips, CPU time, memory and disk; compute nothing"),
    ):
        command(name, text, _KEYS).add_argument(
            "words", nargs="*", metavar="[FILE.yaml] key=value", help="a study file, then overrides"
        )
    status = command("status", "count a store's cases by status, also while a run is going")
    report = command("report", "write one HTML page, with its figures and tables beside it")
    publish = command("publish", "write a folder that is ready for an archive; upload nothing")
    verify = command("verify", "check a store or a published folder for damage")
    for sub in (status, report, publish, verify):
        sub.add_argument("store", metavar="STORE", help="a path, a URL or a published zip")
    report.add_argument("--out", metavar="DIR", help="default: <store>-report")
    publish.add_argument("--out", metavar="DIR", required=True, help="a new folder")
    publish.add_argument("--metadata", metavar="FILE.yaml", help="leave it out to see a template")
    publish.add_argument(
        "--no-positions", action="store_true", help="leave out positions; the seed rebuilds them"
    )
    verify.add_argument(
        "--recompute", metavar="N", type=int, default=0, help="rebuild and compare N random cases"
    )
    return parser


def _complain(message: object) -> None:
    with contextlib.suppress(OSError):
        print("fracsweep:", " ".join(str(message).splitlines()), file=sys.stderr)


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        _complain(f"note: {record.getMessage()}")


def _end_like_ctrl_c() -> None:
    """A hang-up or a kill then also cancels queue jobs. `nohup` is respected."""
    for name in ("SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)
        if number is not None and signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, signal.default_int_handler)


def main(argv: Sequence[str] | None = None) -> int:
    notes, log = _Notes(), logging.getLogger("fracsweep")
    log.addHandler(notes)
    try:
        if argv is None:  # the process is ours
            _end_like_ctrl_c()
            # The collector would sweep the libraries again and again as they load, and at exit.
            gc.set_threshold(50_000)
            atexit.register(gc.freeze)
            sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
        arguments = _parser().parse_args(argv)
        if arguments.command not in _WITHOUT_DASK:
            settings.load()
        from fracsweep.cli import commands

        status: int = getattr(commands, arguments.command)(arguments)
        sys.stdout.flush()
        return status
    except InputError as error:
        _complain(f"error: {error}")
        return 2
    except BrokenPipeError:  # as under `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (StoreError, ClusterError, OSError) as error:
        _complain(f"error: {error}")
        return 1
    except KeyboardInterrupt:
        _complain("interrupted; finished work is kept, and the same command goes on from there")
        return 130
    finally:
        log.removeHandler(notes)
