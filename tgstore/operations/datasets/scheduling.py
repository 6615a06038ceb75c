"""Running tasks on Dask: on the caller's cluster, or else on the local scheduler."""

import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from functools import partial
from typing import Any

from tgstore.builder.options import DEFAULT_MEMORY, LEAST_MEMORY, memory_budget
from tgstore.builder.progress import Progress
from tgstore.interop.extras import require
from tgstore.resources import usable_cores


class Scheduler:
    """`threads` is how many tasks it runs at once."""

    def __init__(self, progress: Progress) -> None:
        self._dask = dask = require("dask", "dask")
        self._progress = progress
        self._client: Any = getattr(dask.base.get_scheduler(), "__self__", None)
        if self._client is None:
            self.threads = dask.config.get("num_workers", None) or usable_cores()
        else:
            self.threads = max(1, sum(self._client.nthreads().values()))

    def task(self, function: Callable[..., Any], *arguments: Any, then: Any = None) -> Any:
        """`function(*arguments)`, and as one more argument the result of the task `then`."""
        # Bound beforehand, as Dask would search the arguments for tasks and rebuild them.
        call = self._dask.delayed(_Call(function, arguments), pure=False, traverse=False)
        name = f"tgstore-{function.__name__}-{call.key.rpartition('-')[2]}"
        return call(*([] if then is None else [then]), dask_key_name=name)

    def shared(self, value: Any) -> Any:
        """A task that gives `value`, so that many others can take it and it is sent once."""
        return self.task(_itself, value)

    def run(self, stage: str, tasks: Sequence[Any]) -> list[Any]:
        """One result for each task, however often it had to run."""
        self._progress.stage(stage, len(tasks), " tasks")
        return self._locally(tasks) if self._client is None else self._on_the_cluster(tasks)

    def _locally(self, tasks: Sequence[Any]) -> list[Any]:
        from dask.callbacks import Callback

        keys, options = {task.key for task in tasks}, {}
        with ExitStack() as stack:
            if not self._dask.config.get("scheduler", None):
                # Unlike Dask's own pool, this one is waited for when a task fails.
                options["pool"] = stack.enter_context(ThreadPoolExecutor(self.threads))
            stack.enter_context(
                Callback(posttask=lambda key, *_: self._progress.advance(key in keys))
            )
            return list(self._dask.compute(*tasks, **options))

    def _on_the_cluster(self, tasks: Sequence[Any]) -> list[Any]:
        from distributed import as_completed

        futures = self._client.compute(list(tasks))
        try:
            for future in as_completed(futures, loop=self._client.loop):
                if future.status == "error":
                    future.result()
                self._progress.advance(1)
            return self._client.gather(futures)
        finally:
            self._client.cancel(futures)


class _Call:
    def __init__(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        self._call = partial(function, *arguments)

    def __call__(self, *more: Any) -> Any:
        return self._call(*more)


def _itself(value: Any) -> Any:
    return value


def task_memory(memory: int | str, threads: int) -> int:
    """The share of a process's budget for the task that calls this."""
    budget = memory_budget(memory)
    if "distributed" in sys.modules:
        with suppress(ValueError):  # not in a worker
            worker = sys.modules["distributed"].get_worker()
            threads, limit = worker.state.nthreads, worker.memory_manager.memory_limit
            if limit and isinstance(memory, type(DEFAULT_MEMORY)):
                budget = min(budget, limit // 3)  # Dask pauses a worker at 80% of its limit
    return max(budget // threads, LEAST_MEMORY)
