"""One file on a server, which must stay the file that was opened."""

import threading
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, TypeVar

from tgstore.errors import MissingError, RemoteError
from tgstore.remote.url import Url

T = TypeVar("T")
R = TypeVar("R")
Span = tuple[int, int]
"""The bytes `[start, stop)` of a file."""

OPENING = 8 << 10
_SIGNATURE = 64


class RemoteFile:
    """`opening` is its first bytes. The first 64 must tell it from any other file of its size,
    as a checksum of the rest does."""

    def __init__(self, url: Url) -> None:
        self.url = url
        self.opening, self.size, version = url.get(0, OPENING)
        self._versions = {version}

    def read(self, span: Span) -> bytes:
        try:
            data, size, version = self.url.get(*span)
        except MissingError:
            raise MissingError(
                f"cannot read {self.url}: it was removed after it was opened (404 Not Found), as a "
                "dataset's files are when it changes; open the store or the dataset again"
            ) from None
        if size != self.size or not (version in self._versions or self._is_a_copy(version)):
            raise self.replaced()
        return data

    def read_all(self, spans: Sequence[Span]) -> list[bytes]:
        return side_by_side(self.read, spans, self.url.client.options.connections)

    def was_replaced(self) -> bool:
        """For a server that does not say so itself."""
        return not self.opening.startswith(self.url.get(0, _SIGNATURE).data)

    def replaced(self) -> RemoteError:
        return RemoteError(
            f"cannot read {self.url}: it was replaced after it was opened; open it again"
        )

    def _is_a_copy(self, version: str) -> bool:
        """A mirror, or the same file uploaded again, has another version and the same bytes."""
        reply = self.url.get(0, _SIGNATURE)
        if reply.data == self.opening[:_SIGNATURE]:
            self._versions.add(reply.version)
        return version in self._versions


def each_of(path: str, task: Callable[[T], R], items: Sequence[T]) -> list[R]:
    """`task` of each item: side by side if they wait for the server of `path`."""
    if isinstance(path, Url):
        return side_by_side(task, items, path.client.options.connections)
    return list(map(task, items))


def side_by_side(task: Callable[[T], R], items: Sequence[T], most: int) -> list[R]:
    """`task` of each item, on at most `most` threads, of which the caller is one.

    After an error or Ctrl-C it does not wait for the others, which may hang on a server.
    """
    waiting, results = deque(enumerate(items)), dict[int, Any]()
    errors: list[BaseException] = []
    is_over = threading.Event()

    def work() -> None:
        while True:
            try:
                index, item = waiting.popleft()
            except IndexError:
                break
            results[index] = task(item)
        if len(results) == len(items):
            is_over.set()

    def help_out() -> None:
        try:
            work()
        except BaseException as error:
            errors.append(error)
            waiting.clear()
            is_over.set()

    try:
        with suppress(RuntimeError):  # the system gives no more threads
            for _ in range(min(most, len(items)) - 1):
                threading.Thread(target=help_out, name="tgstore", daemon=True).start()
        work()
        if len(results) < len(items):
            is_over.wait()
    finally:
        waiting.clear()
    if errors:
        raise errors[0]
    return [results[index] for index in range(len(items))]
