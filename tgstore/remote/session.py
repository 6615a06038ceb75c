"""What one process keeps between requests: its connections, its signatures and its counts."""

import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any
from urllib.parse import unquote, urlsplit
from urllib.request import getproxies, proxy_bypass

import urllib3

from tgstore.remote import failures
from tgstore.remote.options import StorageOptions, is_s3
from tgstore.remote.s3 import Signer
from tgstore.remote.traffic import Traffic

Origin = tuple[str, str, int]


class Session:
    def __init__(self, options: StorageOptions) -> None:
        self.traffic = Traffic()
        self.redirected: dict[str, str] = {}
        """Where each URL last led, which spares later requests a round."""
        self._options, self._signer = options, Signer(options)
        self._lock = threading.RLock()
        self._managers: dict[Origin, urllib3.PoolManager] = {}

    def count(self, requests: int, size: int) -> None:
        with self._lock:
            self.traffic = Traffic(self.traffic.requests + requests, self.traffic.bytes + size)

    def address_of(self, url: str) -> str:
        """The http:// or https:// URL to ask."""
        with self._lock:
            return self._signer.signed(url) if is_s3(url) else url

    def learns_region(self, url: str, headers: Mapping[str, str]) -> bool:
        """Whether a refusal says that the bucket is in another region than was first taken."""
        with self._lock:
            return is_s3(url) and self._signer.move_to(headers.get("x-amz-bucket-region"))

    @contextmanager
    def request(self, target: str, headers: dict[str, str], home: str) -> Iterator[Any]:
        """A response whose body is still to read. Credentials go only to the origin of `home`."""
        origin, response = origin_of(target), None
        if origin == origin_of(home):
            headers = _login(home, "basic_auth") | self._options.headers | headers
        self.count(1, 0)
        try:
            response = self._manager(origin).request(
                "GET",
                _without_login(target),
                headers=headers,
                preload_content=False,
                redirect=False,
            )
            yield response
        except (urllib3.exceptions.HTTPError, OSError) as error:
            raise failures.of_connection(error, self._options.timeout) from None
        finally:
            if response is not None:  # one that was read to its end has left its connection
                response.close()
                response.release_conn()

    def _manager(self, origin: Origin) -> urllib3.PoolManager:
        with self._lock:
            if origin not in self._managers:
                self._managers[origin] = self._new_manager(*origin)
            return self._managers[origin]

    def _new_manager(self, scheme: str, host: str, port: int) -> urllib3.PoolManager:
        options = self._options
        settings: dict[str, Any] = {"retries": False, "timeout": float(options.timeout)}
        settings["maxsize"] = int(options.connections)
        if scheme == "https":  # or every connection would read the authorities again
            settings["ssl_context"] = urllib3.util.create_urllib3_context()
            settings["ssl_context"].load_default_certs()
        proxy = getproxies().get(scheme)
        if not proxy or proxy_bypass(f"{host}:{port}"):
            return urllib3.PoolManager(**settings)
        proxy = proxy if "://" in proxy else f"http://{proxy}"
        login = _login(proxy, "proxy_basic_auth")
        return urllib3.ProxyManager(_without_login(proxy), proxy_headers=login, **settings)


def origin_of(url: str) -> Origin:
    parts = urlsplit(url)
    return parts.scheme, parts.hostname or "", parts.port or (80 if parts.scheme == "http" else 443)


def _login(url: str, kind: str) -> dict[str, str]:
    """The header for the user and password in `url`, if it has any."""
    parts = urlsplit(url)
    if parts.username is None:
        return {}
    # urllib3 encodes it as Latin-1, which gives the URL's own bytes back.
    login = unquote(f"{parts.username}:{parts.password or ''}".encode(), "latin-1")
    return {name.lower(): value for name, value in urllib3.make_headers(**{kind: login}).items()}  # type: ignore[arg-type]


def _without_login(url: str) -> str:
    parts = urlsplit(url)
    return parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()
