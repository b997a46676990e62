"""Run the `fracsweep` command as a user would, and watch its processes."""

import contextlib
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import psutil


@dataclass
class Usage:
    seconds: float
    megabytes: float  # the largest resident size of any one process


def _peak(process: psutil.Process) -> float:
    """Linux keeps a high-water mark, which misses no spike between two looks."""
    with contextlib.suppress(OSError, IndexError):
        status = Path(f"/proc/{process.pid}/status").read_text()
        return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return process.memory_info().rss / 1e6


def fracsweep(*words: object, watch: bool = False) -> Usage:
    """With `watch`, memory is measured, at some cost in time."""
    command, peak = [sys.executable, "-m", "fracsweep", *map(str, words)], 0.0
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as child:
        while watch and child.poll() is None:
            with contextlib.suppress(psutil.Error):
                parent = psutil.Process(child.pid)
                peak = max(peak, *map(_peak, [parent, *parent.children(recursive=True)]))
            time.sleep(0.1)
        error = child.communicate()[1]
    if child.returncode:
        raise RuntimeError(error.decode())
    return Usage(time.perf_counter() - start, peak)


def words(settings: dict[str, object]) -> list[str]:
    return [f"{key}={value}" for key, value in settings.items()]


def misfit(predicted: float, measured: float) -> float:
    return max(predicted / measured, measured / predicted)


def disk_bytes(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())
