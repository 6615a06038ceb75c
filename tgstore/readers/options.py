"""What the caller says about the input, and how a message names an option."""

import codecs
import json
import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from tgstore.errors import InputError


def option(name: str, value: Any = None) -> str:
    """An option as Python and the command line spell it; a message serves both."""
    flag = "--" + name.replace("_", "-")
    if value is None:
        return f"{name}= ({flag})"
    word = ",".join(value) if isinstance(value, list) else str(value)
    return f"{name}={json.dumps(value, ensure_ascii=False)} ({flag} {shlex.quote(word)})"


WEIGHTED_COLUMNS = option("columns", ["source", "target", "_", "start"])


def shown(value: Any) -> str:
    """A value for a message: short, and with no raw control character."""
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    if not isinstance(value, str):
        return str(value)
    return repr(value if len(value) <= 60 else value[:60] + "...")


def listed(names: Sequence[str]) -> str:
    return ", ".join(map(shown, names[:20])) + (", ..." if len(names) > 20 else "")


@dataclass
class ReadOptions:
    """The options of `tgstore.build` that bear on reading."""

    columns: Sequence[str] | None = None
    source: str | None = None
    target: str | None = None
    start: str | None = None
    end: str | None = None
    duration: str | None = None
    lasts: Any = None
    directed: bool | None = None
    target_offset: int = 0
    attributes: Sequence[str] = ()
    row_numbers: bool = False
    time_format: str | None = None
    on_invalid: str = "error"
    encoding: str | None = None

    def __post_init__(self) -> None:
        if isinstance(self.columns, str):
            self.columns = self.columns.split(",")
        if self.columns is not None:
            self.columns = [str(name).strip() for name in self.columns]
        names = [self.attributes] if isinstance(self.attributes, str) else self.attributes or ()
        self.attributes = list(dict.fromkeys(map(str, names)))
        if self.on_invalid not in ("error", "skip"):
            raise InputError(f'{option("on_invalid")} is "error" or "skip"', value=self.on_invalid)
        given = [name for name in ("end", "duration", "lasts") if getattr(self, name) is not None]
        if len(given) > 1:
            raise InputError(f"give only one of {' and '.join(map(option, given))}")
        if isinstance(self.target_offset, bool) or not isinstance(self.target_offset, Integral):
            raise InputError(f"{option('target_offset')} is an integer", value=self.target_offset)
        self.target_offset = int(self.target_offset)
        if abs(self.target_offset) >= 2**63:
            raise InputError(f"{option('target_offset')} is beyond int64", value=self.target_offset)
        self._check_attribute_names()
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except (LookupError, ValueError):
                raise InputError(
                    f"{option('encoding', self.encoding)} is not a known text encoding",
                    value=self.encoding,
                ) from None

    def _check_attribute_names(self) -> None:
        taken = ["source", "target", "start", "end"] + ["row"] * bool(self.row_numbers)
        for name in self.attributes:
            if name in taken:
                raise InputError(
                    f"an attribute cannot be called {name!r}, as results have that column already; "
                    f"rename it with {option('columns')}, or leave it out of "
                    f"{option('attributes')}",
                    value=name,
                )
