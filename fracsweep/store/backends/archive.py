"""A zip, read-only, wherever it lies."""

import zipfile
from typing import IO

from fracsweep.store.backends.base import Backend


class Archive(Backend):
    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream
        self._zip = zipfile.ZipFile(stream)
        # Some Windows tools write backslashes, and some others a leading "./".
        self.members = {
            member.filename.replace("\\", "/").removeprefix("./"): member
            for member in self._zip.infolist()
            if not member.filename.endswith(("/", "\\"))
        }

    def __del__(self) -> None:
        self._stream.close()  # a ZipFile leaves open a stream that it was given

    def _member(self, path: str) -> zipfile.ZipInfo:
        if path not in self.members:
            raise FileNotFoundError(path)
        return self.members[path]

    def read(self, path: str) -> bytes:
        return self._zip.read(self._member(path))

    def size(self, path: str) -> int:
        return self._member(path).file_size

    def entries(self, path: str) -> dict[str, bool]:
        prefix = f"{path}/" if path else ""
        below = (n[len(prefix) :].partition("/") for n in self.members if n.startswith(prefix))
        return {name: bool(slash) for name, slash, _ in below}
