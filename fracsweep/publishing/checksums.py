"""SHA256SUMS, in the form that `sha256sum -c` reads."""

import hashlib
import re
from collections.abc import Iterator
from pathlib import Path

SUMS, ZIP, NETCDF = "SHA256SUMS", "data.zarr.zip", "data.nc"


def _sha256(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _covered(folder: Path) -> list[Path]:
    """Hidden files are a file manager's, not the dataset's."""
    return sorted(
        p for p in folder.iterdir() if p.is_file() and p.name != SUMS and p.name[0] != "."
    )


def write_sums(folder: Path) -> None:
    lines = [f"{_sha256(path)}  {path.name}\n" for path in _covered(folder)]
    (folder / SUMS).write_bytes("".join(lines).encode())


def check_sums(folder: Path) -> Iterator[str]:
    """The problems found."""
    if not (folder / SUMS).is_file():
        yield f"{SUMS} is missing, so the folder is incomplete"
        return
    listed = {}
    for number, line in enumerate((folder / SUMS).read_bytes().splitlines(keepends=True), 1):
        if match := re.fullmatch(rb"([0-9a-f]{64})  ([\w.-]+)\r?\n", line):
            listed[match[2].decode()] = match[1].decode()
        else:
            yield f"{SUMS}, line {number} is malformed"
    present = {path.name: path for path in _covered(folder)}
    for name in sorted(listed.keys() | present.keys() | {ZIP, NETCDF}):
        if name not in present:
            yield f"{name} is missing"
        elif name not in listed:
            yield f"{name} is not listed in {SUMS}"
        elif _sha256(present[name]) != listed[name]:
            yield f"{name} does not match its checksum"
