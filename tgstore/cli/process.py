"""What every command shares: messages, exit codes and a quiet end."""

import argparse
import io
import os
import re
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NoReturn

from tgstore.errors import OptionError, TgstoreError
from tgstore.interop.escaping import escape

INTERRUPTED = 130

_TEXT = r'"(?:[^"\\]|\\.)*"'
_ARGUMENT = rf"\b\w+=(?:{_TEXT}|\[(?:{_TEXT}|, )*\]|[-\w.]*)"
# A message of the library spells options both ways, as in `lasts=20 (--lasts 20)`.
_BOTH_SPELLINGS = rf"""{_ARGUMENT}(?:, {_ARGUMENT})* \((--(?:'[^']*'|"'"|[^'()])+)\)"""
_KEYWORD = r"(?:^|(?<= ))(memory|sample|scratch|start|until)="


class UsageError(Exception):
    """A wrong call that argparse cannot see."""


class Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when an option is added.
        super().__init__(allow_abbrev=False, **options)
        # Left alone, argparse takes -1e3 and -inf for options.
        self._negative_number_matcher = re.compile(r"-\.?\d|-inf(inity)?$")

    def error(self, message: str) -> NoReturn:
        super().error(_shown(message))


def say(message: str) -> None:
    """Write one line to stderr, if there is one that takes it. Options are spelt as flags.

    Any message may hold a user's text, so all its control characters are escaped, line breaks too.
    """
    if sys.stderr is not None:
        with suppress(OSError):
            print(_shown(re.sub(_BOTH_SPELLINGS, r"\1", message)), file=sys.stderr, flush=True)


def _shown(message: str) -> str:
    """Without the password and the query of a URL that was given in the wrong place."""
    return escape(re.sub(r"(?i)(https?://)(?:[^/\s]*@)?([^?\s]*)(?:\?[^\s']*)?", r"\1\2", message))


def on_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


def guarded(program: str, action: Callable[[], int]) -> int:
    """Run `action`; return 0, 1 for a bad input or file, or 2 for a wrong call."""
    _prepare_stdout()
    try:
        try:
            with warnings.catch_warnings():
                warnings.showwarning = lambda message, *_, **__: say(f"{program}: {message}")
                status = _announcing_compilation(program, action)
        except SystemExit as leaving:  # argparse has printed help, or its own message
            status = int(leaving.code or 0)
        sys.stdout.flush()
    except BrokenPipeError:
        status = 0
    except KeyboardInterrupt:
        status = INTERRUPTED
    except Exception as error:
        if sys.flags.dev_mode and not isinstance(error, UsageError | TgstoreError):
            raise
        say(f"{program}: {_describe(error)}")
        status = 2 if isinstance(error, UsageError | OptionError) else 1
    _settle_stdout()
    return status


def _announcing_compilation(program: str, action: Callable[[], int]) -> int:
    if not on_terminal():
        return action()
    from tgstore.jit.dialect.decorators import compile_listeners

    said = False

    def announce() -> None:
        nonlocal said
        if not said:
            said = True
            say(f"{program}: compiling for this machine; later runs reuse the result")

    compile_listeners.append(announce)
    try:
        return action()
    finally:
        compile_listeners.remove(announce)


def _describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    if isinstance(error, UsageError):
        return re.sub(_KEYWORD, r"--\1 ", re.sub(_BOTH_SPELLINGS, r"\1", str(error)))
    if isinstance(error, TgstoreError | ImportError | OSError):
        return re.sub(r" scratch=(?= [^(]|$)", " --scratch", str(error))
    if isinstance(error, MemoryError):
        return "out of memory; ask for less at once, or give a build a lower --memory"
    return f"unexpected {type(error).__name__}: {error} (PYTHONDEVMODE=1 shows where)"


def _prepare_stdout() -> None:
    out: Any = sys.stdout
    if out is None:  # started with it closed
        sys.stdout = open(os.devnull, "w")  # noqa: SIM115
    elif sys.stdout is sys.__stdout__ and isinstance(out.buffer, io.RawIOBase):
        # Under PYTHONUNBUFFERED, the rest of a write that a full disk cuts short is dropped unseen.
        sys.stdout = open(out.fileno(), "w", encoding=out.encoding, closefd=False)  # noqa: SIM115
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")


def _settle_stdout() -> None:
    """Python flushes stdout once more as it exits, and would complain if that failed."""
    try:
        sys.stdout.flush()
    except (OSError, KeyboardInterrupt):
        with suppress(OSError), open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), sys.stdout.fileno())
