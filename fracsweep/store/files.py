"""The bytes of a store, on a local disk, behind an fsspec URL or in a zip."""

import contextlib
import errno
import hashlib
import json
import os
import uuid
from pathlib import Path
from typing import Any

import fsspec
from fsspec.implementations.local import LocalFileSystem

from fracsweep.errors import InputError, StoreError, StoreFull

LEDGER = "ledger"
SCRATCH = f"{LEDGER}/scratch"

Location = str | os.PathLike[str]


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:32]


def signed(value: Any) -> bytes:
    """One line of JSON, and its digest on a second."""
    body = json.dumps(value, separators=(",", ":")).encode()
    return body + b"\n" + digest(body).encode()


class Files:
    """Keys relative to the store's root. A write is atomic: a key is whole or as it was."""

    def __init__(self, location: Location) -> None:
        text = os.fspath(location)
        self.zipped = False
        if "://" in text:
            self.fs, self.root = _filesystem(text)
        else:
            self.fs, self.root = LocalFileSystem(), os.path.abspath(os.path.expanduser(text))
        self.local = isinstance(self.fs, LocalFileSystem)
        self.url: str = self.root if self.local else text.rstrip("/")
        self.name = text  # as the user gave it, for messages
        if self.local and text.endswith(".zip") and os.path.isfile(self.root):
            try:
                self.fs = fsspec.filesystem("zip", fo=Path(self.root).open("rb"))  # noqa: SIM115
            except Exception as error:
                raise StoreError(f"{text} is not a whole zip ({error}); copy it again") from None
            self.root, self.local, self.zipped = "", False, True

    def path(self, key: str) -> str:
        return f"{self.root}/{key}".rstrip("/") if self.root else key

    def read(self, key: str, retries: int = 3) -> bytes | None:
        """The key's bytes, or None if it is missing."""
        try:
            if self.local:
                return Path(self.path(key)).read_bytes()
            return bytes(self.fs.cat_file(self.path(key)))
        except (FileNotFoundError, NotADirectoryError, KeyError):
            return None
        except Exception as error:
            if retries and getattr(error, "errno", None) == errno.ESTALE:  # NFS: just replaced
                return self.read(key, retries - 1)
            raise self._failure("read", error) from error

    def size(self, key: str) -> int | None:
        try:
            return os.path.getsize(self.path(key)) if self.local else self.fs.size(self.path(key))
        except (FileNotFoundError, NotADirectoryError):
            return None

    def names(self, folder: str = "") -> list[str]:
        """The entries of a folder; none if it is missing."""
        try:
            if self.local:
                return os.listdir(self.path(folder))
            found = self.fs.ls(self.path(folder), detail=False)
            return [name.rstrip("/").rpartition("/")[2] for name in found]
        except (FileNotFoundError, NotADirectoryError):
            return []
        except Exception as error:
            raise self._failure("list", error) from error

    def write(self, key: str, data: bytes, durable: bool = False) -> None:
        """Only what cannot be recomputed needs to be `durable`: digests expose a torn chunk."""
        try:
            if not self.local:
                self.fs.pipe_file(self.path(key), data)
            elif self.read(key) != data:
                self._replace(self.path(key), data, durable)
        except Exception as error:
            raise self._failure("write", error) from error

    def _replace(self, path: str, data: bytes, durable: bool) -> None:
        scratch = self.path(f"{SCRATCH}/{uuid.uuid4().hex}")
        for folder in (os.path.dirname(scratch), os.path.dirname(path)):
            if not os.path.isdir(folder):
                os.makedirs(folder, exist_ok=True)
        try:
            with open(scratch, "wb") as stream:
                stream.write(data)
                if durable:
                    stream.flush()
                    os.fsync(stream.fileno())
            os.replace(scratch, path)
        except BaseException:
            with contextlib.suppress(OSError):
                os.unlink(scratch)
            raise

    def remove(self, key: str) -> None:
        with contextlib.suppress(FileNotFoundError):
            self.fs.rm_file(self.path(key))

    def read_signed(self, key: str) -> Any:
        """The value that `write_signed` wrote, or None if it is missing or damaged."""
        body, _, signature = (self.read(key) or b"").rpartition(b"\n")
        return json.loads(body) if digest(body).encode() == signature else None

    def write_signed(self, key: str, value: Any) -> None:
        self.write(key, signed(value))

    def _failure(self, verb: str, error: Exception) -> StoreError:
        full = getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        cause = getattr(error, "strerror", None) or error
        mend = "free some space" if full else "check the location and the access rights"
        kind = StoreFull if full else StoreError
        return kind(f"cannot {verb} {self.name}: {cause}; {mend}, then run the command again")


def _filesystem(url: str) -> tuple[Any, str]:
    protocol = url.partition("://")[0]
    if "::" in protocol or protocol == "memory":
        raise InputError(
            f"{protocol}:// is private to one process; give a path or a URL like s3://"
        )
    try:
        return fsspec.core.url_to_fs(url, use_listings_cache=False)
    except (ImportError, ValueError) as error:
        raise InputError(
            f"cannot open a {protocol}:// URL ({error}); check it, or install its fsspec driver "
            "(the extra fracsweep[s3] for S3)"
        ) from None
