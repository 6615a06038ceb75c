"""Holds Ctrl-C back from work that cannot be left half done: importing, compiling and linking.

NumPy, numba, pyarrow and pandas cannot be imported again after an import that was cut short, and
numba's registries and LLVM's objects do not survive an exception at an arbitrary line.
"""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import FrameType, ModuleType
from typing import Any

_holder = 0  # the process that is holding signals back; a forked child is not


def _can_be_interrupted() -> bool:
    return threading.current_thread() is threading.main_thread() and _holder != os.getpid()


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Python's signal handlers, any of which may raise, run after the block instead of in it."""
    global _holder
    if not _can_be_interrupted():
        yield
        return
    handlers = {n: h for n in range(1, signal.NSIG) if callable(h := signal.getsignal(n))}
    arrived: dict[int, FrameType | None] = {}

    def hold(number: int, frame: FrameType | None) -> None:
        if _holder == os.getpid():
            arrived[number] = frame
        else:
            handlers[number](number, frame)

    try:
        with suppress(ValueError):  # a subinterpreter, which gets no signals
            for number in handlers:
                signal.signal(number, hold)
        _holder = os.getpid()
        yield
    finally:
        _holder = 0
        with ExitStack() as afterwards:
            for number, handler in handlers.items():
                if number in arrived:
                    afterwards.callback(handler, number, arrived[number])
                if signal.getsignal(number) is hold:
                    signal.signal(number, handler)


def hold_across_forks(lock: Any) -> None:
    """Make a fork wait for `lock`, so that no child inherits half of what it protects."""

    def wait() -> None:
        if not lock.acquire(blocking=False):
            with uninterrupted():  # Python would ignore the exception, and fork without the lock
                lock.acquire()

    if hasattr(os, "register_at_fork"):
        os.register_at_fork(before=wait, after_in_parent=lock.release, after_in_child=lock.release)


class WholeImports:
    """On `sys.meta_path`, it makes each import that a call of tgstore sets off `uninterrupted`.

    A hook, because libraries import on first use too: pyarrow loads pandas as it makes an array.
    It finds nothing itself, and leaves the rest of the program's imports alone.
    """

    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        # `importlib.util.find_spec` and `reload` come here too, and need the real spec.
        asker = sys._getframe(1).f_back  # noqa: SLF001
        is_import = asker is not None and asker.f_code.co_name == "_find_and_load_unlocked"
        if is_import and _can_be_interrupted() and _is_within_tgstore(asker):
            return ModuleSpec(name, _OrdinaryImport())  # type: ignore[arg-type]
        return None


class _OrdinaryImport:
    """Imports in `create_module`: an exception from `exec_module` would discard the module."""

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        with uninterrupted():
            module = import_module(spec.name)
        self._real_spec = getattr(module, "__spec__", None)
        return module

    def exec_module(self, module: Any) -> None:
        with suppress(AttributeError):
            module.__spec__ = self._real_spec


def _is_within_tgstore(frame: FrameType | None) -> bool:
    while frame and str(frame.f_globals.get("__name__")).partition(".")[0] != "tgstore":
        frame = frame.f_back
    return frame is not None
