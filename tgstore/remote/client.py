"""One request for a range of bytes, with its redirects and repeats."""

import os
import random
import re
import time
from typing import Any, NamedTuple
from urllib.parse import parse_qsl, urljoin, urlsplit

from tgstore.errors import MissingError, RefusedError, RemoteError
from tgstore.remote import failures
from tgstore.remote.failures import Failure
from tgstore.remote.options import StorageOptions
from tgstore.remote.session import Session, origin_of
from tgstore.remote.traffic import Traffic

ATTEMPTS = 6
FIRST_PAUSE = 0.1  # seconds; each is twice the last

_MOST_REDIRECTS = 8
_REDIRECTS = (301, 302, 303, 307, 308)
_PROGRESS = 64 << 10  # so many bytes must arrive within each timeout
_CONTENT_RANGE = re.compile(r"bytes (\d{1,18})-(\d{1,18})/(\d{1,18})")


class Reply(NamedTuple):
    data: bytes
    size: int  # of the whole file
    version: str  # what the server says changes when the file does


class Client:
    """Any thread may use it, and so may a forked process, which makes its own connections."""

    def __init__(self, options: StorageOptions) -> None:
        self.options = options
        self._sessions: dict[int, Session] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Client, (self.options,)

    @property
    def traffic(self) -> Traffic:
        """Of this process."""
        return self._session().traffic

    def get(self, url: str, shown: str, start: int, stop: int) -> Reply:
        """As `Url.get`. Errors name the file as `shown`."""
        deadline = time.monotonic() + 2 * self.options.timeout
        for attempt in range(1, ATTEMPTS + 1):
            try:
                return self._attempt(url, start, stop)
            except Failure as raised:
                # Only these are kept, so that our error has no library's as its context.
                why, may_pass, status, wait = (
                    str(raised),
                    raised.may_pass,
                    raised.status,
                    raised.wait,
                )
            pause = max(wait, FIRST_PAUSE * 2 ** (attempt - 1) * _jitter.uniform(0.5, 1))
            if not may_pass or attempt == ATTEMPTS or time.monotonic() + pause > deadline:
                break
            time.sleep(pause)
        tries = f" ({attempt} attempts)" if attempt > 1 else ""
        kind = MissingError if status == 404 else RemoteError if may_pass else RefusedError
        raise kind(f"cannot read {shown}: {why}{tries}")

    def _session(self) -> Session:
        # A parent's session is left untouched: one of its threads may have held a lock in it.
        process = os.getpid()
        return self._sessions.get(process) or self._sessions.setdefault(
            process, Session(self.options)
        )

    def _attempt(self, url: str, start: int, stop: int) -> Reply:
        session = self._session()
        home = session.address_of(url)
        if (target := session.redirected.get(url)) is not None:
            try:
                return self._follow(session, url, home, target, start, stop)
            except Failure:  # such a target is often signed, and expires
                session.redirected.pop(url, None)
        return self._follow(session, url, home, home, start, stop)

    def _follow(
        self, session: Session, url: str, home: str, target: str, start: int, stop: int
    ) -> Reply:
        wanted = {"range": f"bytes={start}-{stop - 1}", "accept-encoding": "identity"}
        for _ in range(_MOST_REDIRECTS + 1):
            with session.request(target, wanted, home) as response:
                if response.status >= 300 and session.learns_region(url, response.headers):
                    home = target = session.address_of(url)
                elif response.status in _REDIRECTS and "location" in response.headers:
                    target = _redirect(home, target, response.headers["location"])
                else:
                    reply = self._read(response, start, stop)
                    session.count(0, len(reply.data))
                    if target != home:
                        session.redirected[url] = target
                    return reply
        raise Failure(f"its server redirects in a loop, or more than {_MOST_REDIRECTS} times")

    def _read(self, response: Any, start: int, stop: int) -> Reply:
        """The body is left unread unless the headers promise just what was asked for."""
        headers, status = response.headers, response.status
        version = headers.get("etag") or headers.get("last-modified", "")
        if status == 416:  # the file ends before `start`
            return Reply(b"", 0, version)
        if status not in (200, 206):
            raise failures.of_status(status, headers.get("retry-after", ""))
        if headers.get("content-encoding", "identity").lower() != "identity":
            raise Failure("its server compresses it in transit; turn that off for this file")
        if status == 200:
            size = response.length_remaining
            if start or size is None or size > stop:
                raise Failure(
                    "its server ignores requests for a range of bytes; download the file, or "
                    "put it on a server that honours them"
                )
        else:
            span = _CONTENT_RANGE.fullmatch(headers.get("content-range", ""))
            first, last, size = map(int, span.groups()) if span else (-1, -1, -1)
            if (first, last + 1) != (start, min(stop, size)):
                raise Failure("its server sent another range of bytes than was asked for")
        return Reply(self._body(response, min(stop, size) - start), size, version)

    def _body(self, response: Any, size: int) -> bytes:
        pieces, count = [], 0
        marked, marked_at = 0, time.monotonic()
        while count <= size and (piece := response.read1(size + 1 - count, decode_content=False)):
            pieces.append(piece)
            count += len(piece)
            if count - marked >= _PROGRESS:
                marked, marked_at = count, time.monotonic()
            elif time.monotonic() - marked_at > self.options.timeout:
                raise failures.too_slow(self.options.timeout)
        if count != size:
            sent = "more" if count > size else "fewer"
            raise Failure(f"its server sent {sent} bytes than it announced", may_pass=count < size)
        return b"".join(pieces)


_jitter = random.SystemRandom()  # which leaves the program's seeded numbers alone


def _redirect(home: str, asked: str, location: str) -> str:
    try:
        target = urlsplit(urljoin(asked, location))
        is_elsewhere = origin_of(target.geturl()) != origin_of(home)
    except ValueError:
        raise Failure("its server redirects to an invalid URL") from None
    if target.scheme not in ("https", urlsplit(asked).scheme):
        raise Failure("its server redirects to a URL that is not https://")
    # A server that echoes the query would pass a signature on.
    signature = parse_qsl(urlsplit(home).query, keep_blank_values=True)
    if is_elsewhere and signature and set(signature) <= set(parse_qsl(target.query, True)):
        others = [part for part in target.query.split("&") if not _is_among(part, signature)]
        target = target._replace(query="&".join(others))
    return target.geturl()


def _is_among(part: str, pairs: list[tuple[str, str]]) -> bool:
    return all(pair in pairs for pair in parse_qsl(part, keep_blank_values=True))
