"""The keys under `cluster`, and how each value is checked."""

import re
from functools import partial

from fracsweep.config import values
from fracsweep.config.entries import Checks, Entry, amount, count, flag, text
from fracsweep.errors import InputError

SHELL_KEYS = ("cluster.prologue", "cluster.directives")
NULLABLE_KEYS: tuple[str, ...] = ()  # null unsets these, where it would otherwise keep the default


def _word(key: str, entry: Entry) -> str:
    """Text that goes into a job script, where it must stay one harmless word."""
    word = values.tidy(str(entry.raw))
    if not re.fullmatch(r"[\w.@:,+/=-]+", word):
        raise InputError(f"{key}={word!r} cannot stand in a job script; use letters, digits, . _ -")
    return word


def _memory(key: str, entry: Entry) -> str:
    match = re.fullmatch(r"(\d+\.?\d*) ?([KMGT]i?)B?", values.tidy(str(entry.raw)), re.IGNORECASE)
    if not match:
        raise InputError(f"{key}={entry.raw} is not an amount of memory; give one like 4GB")
    return f"{match[1]}{match[2]}B"


def _lines(key: str, entry: Entry) -> list[str]:
    if entry.place:
        raise InputError(
            f"{key} is shell code, which a study file may not hold; give it as {key}=…"
        )
    raw = entry.raw
    lines = values.parse(key, raw) if isinstance(raw, str) and raw.startswith("[") else raw
    return [lines] if isinstance(lines, str) else [str(line) for line in lines]


CLUSTER_KEYS: Checks = {
    **dict.fromkeys(("cluster.workers", "cluster.cores"), partial(count, least=1)),
    **dict.fromkeys(("cluster.address", "cluster.scheduler_file"), text),
    **dict.fromkeys(("cluster.tls_ca_file", "cluster.tls_cert", "cluster.tls_key"), text),
    **dict.fromkeys(("cluster.queue", "cluster.account"), _word),
    **dict.fromkeys(("cluster.interface", "cluster.host", "cluster.log_directory"), _word),
    **dict.fromkeys(SHELL_KEYS, _lines),
    "cluster.wait": amount,
    "cluster.tls": flag,
    "cluster.memory": _memory,
    "cluster.walltime": lambda key, entry: values.walltime(key, entry.raw),
}
