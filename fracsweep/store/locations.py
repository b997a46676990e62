"""From a path or a URL to the backend that reaches it, and to a name that is safe to print."""

import os
import re
from functools import lru_cache
from urllib.parse import SplitResult, unquote, urlsplit

import fsspec

from fracsweep.errors import InputError
from fracsweep.store.backends.base import Backend
from fracsweep.store.backends.local import Local
from fracsweep.store.backends.objects import Objects

Location = str | os.PathLike[str]

_WEB = ("http", "https")
_SESSIONS = ("ftp", "sftp", "ssh")
_SERVERS_KEPT = 16


def shown(location: Location) -> str:
    """The location without its user, password and query, any of which may be a secret."""
    text = os.fspath(location)
    protocol, mark, rest = text.partition("://")
    if not mark or local_path(text) is not None:
        return text
    # A password with a bare "/" in it seems to end the host's name early, but leaves no port.
    sound = re.match(r"([^/]*@)?(\[[^/]*\]|[^/:@]*)(:\d+)?(/|$)", rest)
    rest = rest[len(sound[1] or "") :] if sound else rest.rpartition("@")[2]
    return f"{protocol}://{rest.partition('?')[0]}"


def local_path(location: Location) -> str | None:
    """The absolute path that a path or a file:// URL stands for; None for any other URL."""
    text = os.fspath(location)
    protocol, mark, path = text.partition("://")
    if not mark:
        path = text
    elif protocol.lower() not in ("file", "local"):
        return None
    else:
        path = re.sub(r"^localhost(?=/)", "", path)
        if os.name == "nt":
            path = re.sub(r"^/(?=\w:)", "", path)
        if not os.path.exists(path):  # a name may hold a real "%20"
            path = unquote(path)
    return os.path.abspath(os.path.expanduser(path)).replace(os.sep, "/")


def reach(location: Location) -> tuple[Backend, str]:
    """The backend, and the location's path in it."""
    text = os.fspath(location)
    if (path := local_path(text)) is not None:
        return Local(), path
    protocol = text.partition("://")[0].lower()
    if "::" in text.partition("?")[0].replace("[::", "") or protocol == "zip":
        raise InputError("a chained URL cannot be opened; give the store's or the zip's own URL")
    if protocol == "memory":
        raise InputError("memory:// is private to one process; give a path or a URL like s3://")
    if protocol not in (*_WEB, *_SESSIONS):
        return _driver(protocol, text)
    try:
        url = urlsplit(text)
        sound = url.hostname and url.port != 0
    except ValueError:
        sound = False
    if not sound:
        raise InputError(
            f"the {protocol}:// URL has no valid host and port; check it, and in a password "
            "write / as %2F, ? as %3F and # as %23"
        )
    if protocol in _WEB:
        from fracsweep.store.backends.web import Web

        return Web(url), url.path.rstrip("/")
    server = url._replace(path="", query="", fragment="")
    return _session(server, os.getpid()), unquote(url.path).rstrip("/") or "/"


@lru_cache(_SERVERS_KEPT)
def _session(server: SplitResult, process: int) -> Backend:
    """One login serves all the tasks of a process, but not a process that was forked from it."""
    if server.scheme == "ftp":
        from fracsweep.store.backends.ftp import Ftp

        return Ftp(server)
    try:
        from fracsweep.store.backends.sftp import Sftp
    except ImportError:
        raise InputError("sftp:// needs paramiko; install it with pip") from None
    return Sftp(server)


def _driver(protocol: str, text: str) -> tuple[Backend, str]:
    if protocol in ("s3", "s3a") and re.match(r"[^/]*(@|:.*@)", text.partition("://")[2]):
        raise InputError(
            "an s3:// URL takes no credentials; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY"
        )
    try:
        fs, root = fsspec.core.url_to_fs(text, use_listings_cache=False)
    except Exception as error:  # each driver has errors of its own
        raise InputError(
            f"cannot open a {protocol}:// URL ({scrub(str(error), text)}); check it, or install "
            "its fsspec driver (the extra fracsweep[s3] for S3)"
        ) from None
    return Objects(fs), root.rstrip("/")


def scrub(message: str, location: str) -> str:
    """A library's message on one line, without the location's password and query."""
    if local_path(location) is None:
        secrets = re.findall(r"://[^/:]*:([^/]+)@|\?(.+)", location)
        for secret in (part for pair in secrets for part in pair if part):
            message = message.replace(secret, "***").replace(unquote(secret), "***")
    return " ".join(message.split())
