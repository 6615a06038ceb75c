"""Work beside the caller, on threads that end with it.

A ThreadPoolExecutor refuses all work once the main thread has returned, although an application's
other threads and its exit handlers may still be running.
"""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, Self, TypeVar

T = TypeVar("T")


class Threads:
    """Each task gets a thread; where the system gives none, the caller runs it at once."""

    def __init__(self) -> None:
        self._started: list[threading.Thread] = []

    def submit(self, task: Callable[..., T], *arguments: Any) -> Future[T]:
        future: Future[T] = Future()

        def run() -> None:
            try:
                future.set_result(task(*arguments))
            except BaseException as error:
                future.set_exception(error)

        thread = threading.Thread(target=run, name="tgstore")
        try:
            thread.start()
        except RuntimeError:
            run()
        self._started = [each for each in (*self._started, thread) if each.is_alive()]
        return future

    def join(self) -> None:
        for thread in self._started:
            thread.join()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.join()
