"""HTTP and HTTPS, read-only. Listings are never used: few servers have them, and no two alike."""

import base64
import errno
import shutil
import ssl
import tempfile
import time
import urllib.request
from http import HTTPStatus
from http.client import HTTPResponse
from typing import IO
from urllib.error import HTTPError, URLError
from urllib.parse import SplitResult, quote, unquote

import fsspec

from fracsweep.store.backends.base import Backend, ranged

_TIMEOUT_SECONDS = 60
_PAUSES = (0.2, 1.0, 5.0)  # seconds before each new try at a busy server
_BUSY = (429, 502, 503, 504)
_LONGEST_PAUSE = 60  # archives limit requests by the minute, and say so in Retry-After


class Web(Backend):
    listable = False

    def __init__(self, url: SplitResult) -> None:
        self._origin = f"{url.scheme}://{url.netloc.rpartition('@')[2]}"
        self._query = f"?{url.query}" if url.query else ""
        self._headers = dict(fsspec.config.conf.get(url.scheme, {}).get("headers", {}))
        if url.username:
            pair = unquote(f"{url.username}:{url.password or ''}").encode()
            self._headers["Authorization"] = f"Basic {base64.b64encode(pair).decode()}"
        # One context for all requests, because loading the certificates is slow.
        context = ssl.create_default_context() if url.scheme == "https" else None
        self._opener = urllib.request.build_opener(urllib.request.HTTPSHandler(context=context))

    def _send(self, request: urllib.request.Request) -> HTTPResponse:
        for pause in _PAUSES:
            try:
                return self._opener.open(request, timeout=_TIMEOUT_SECONDS)
            except HTTPError as error:
                if error.code not in _BUSY:
                    raise
                with error:
                    asked = error.headers.get("Retry-After", "")
                time.sleep(min(int(asked), _LONGEST_PAUSE) if asked.isdigit() else pause)
        return self._opener.open(request, timeout=_TIMEOUT_SECONDS)

    def _get(self, path: str, part: str | None = None) -> HTTPResponse:
        address = self._origin + quote(path, safe="/%:@!$&'()*+,;=") + self._query
        request = urllib.request.Request(address, headers={"Range": part} if part else {})
        for name, value in self._headers.items():
            request.add_unredirected_header(name, value)  # a password stays with its own host
        try:
            response = self._send(request)
        except HTTPError as error:
            error.close()
            if error.code in (HTTPStatus.NOT_FOUND, HTTPStatus.GONE):
                raise FileNotFoundError(path) from None
            if error.code == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE and part:
                return self._get(path)  # an empty file has no first byte
            denied = error.code in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN)
            code = errno.EACCES if denied else errno.EIO
            raise OSError(code, f"the server answers {error.code} {error.reason}") from None
        except URLError as error:
            raise OSError(getattr(error.reason, "strerror", None) or str(error.reason)) from None
        # Some servers call every file without a suffix HTML, so the content must agree.
        html = response.headers.get_content_type() == "text/html" and not path.endswith(".html")
        if html and response.peek().lstrip().startswith(b"<"):
            response.close()
            raise PermissionError("the server answers with a web page, not with the file")
        return response

    def read(self, path: str) -> bytes:
        with self._get(path) as response:
            return response.read()

    def size(self, path: str) -> int:
        # Not HEAD, which a signed URL does not allow.
        with self._get(path, "bytes=0-0") as response:
            size = _whole_size(response)
        return len(self.read(path)) if size is None else size

    def open(self, path: str) -> IO[bytes]:
        def fetch(start: int, stop: int) -> bytes:
            with self._get(path, f"bytes={start}-{stop - 1}") as response:
                return response.read(stop - start + 1)  # one more shows a Range that was ignored

        with self._get(path, "bytes=0-0") as response:
            if response.status != HTTPStatus.PARTIAL_CONTENT:
                return _download(response)
            size = _whole_size(response)
        return ranged(fetch, self.size(path) if size is None else size)


def _whole_size(response: HTTPResponse) -> int | None:
    partial = response.status == HTTPStatus.PARTIAL_CONTENT
    header = response.headers.get("Content-Range" if partial else "Content-Length", "")
    size = header.rpartition("/")[2]
    return int(size) if size.isdigit() else None


def _download(response: HTTPResponse) -> IO[bytes]:
    copy = tempfile.TemporaryFile()  # noqa: SIM115
    shutil.copyfileobj(response, copy)
    if response.length:  # what was promised and has not come
        copy.close()
        raise OSError("the download broke off")
    copy.seek(0)
    return copy
