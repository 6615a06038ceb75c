"""The `storage_options` of `tgstore.open`."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import Any

from tgstore.errors import OptionError

MOST_CONNECTIONS = 1024

_HEADER_NAME = re.compile(r"[-!#$%&'*+.^_`|~0-9A-Za-z]+")
_HEADER_VALUE = re.compile(r"[\t\x20-\x7e\xa0-\xff]*")


@dataclass(frozen=True, repr=False)
class StorageOptions:
    headers: dict[str, str] = field(default_factory=dict)  # names are in lower case
    timeout: float = 30
    connections: int = 64
    endpoint: str | None = None
    region: str | None = None
    anonymous: bool = False


def is_s3(url: str) -> bool:
    return url[:3].lower() == "s3:"


def checked_options(given: Mapping[str, Any] | None, url: str) -> StorageOptions:
    """No error shows a value, since any might be a secret."""
    if not isinstance(given, Mapping | None):
        raise OptionError('storage_options is a dictionary, such as {"timeout": 60}')
    chosen = {name: value for name, value in (given or {}).items() if value is not None}
    known = [option.name for option in fields(StorageOptions)]
    for name, value in chosen.items():
        if name not in known:
            raise OptionError(f"there is no storage option {name!r}; there are {', '.join(known)}")
        if name in ("endpoint", "region", "anonymous") and not is_s3(url):
            raise OptionError(f"the storage option {name} is only for an s3:// URL")
        is_valid, wanted = _RULES[name]
        if not is_valid(value):
            raise OptionError(f"the storage option {name} must be {wanted}")
    headers = {name.lower(): value.strip() for name, value in chosen.pop("headers", {}).items()}
    return StorageOptions(headers, **chosen)


def _are_headers(headers: Any) -> bool:
    return isinstance(headers, Mapping) and all(
        isinstance(text, str) and pattern.fullmatch(text)
        for header in headers.items()
        for pattern, text in zip((_HEADER_NAME, _HEADER_VALUE), header, strict=True)
    )


_RULES = {
    "headers": (_are_headers, "names with their values, each a string of one line in Latin-1"),
    "timeout": (lambda value: isinstance(value, Real) and 1e9 > float(value) > 0, "over 0 seconds"),
    "connections": (
        lambda value: isinstance(value, Integral) and 1 <= int(value) <= MOST_CONNECTIONS,
        f"an integer from 1 to {MOST_CONNECTIONS:,}",
    ),
    "endpoint": (
        lambda value: isinstance(value, str) and re.fullmatch(r"https?://[^\s@?#]+", value),
        "an http:// or https:// URL without a user or a query",
    ),
    "region": (lambda value: isinstance(value, str), 'a name, such as "eu-west-1"'),
    "anonymous": (lambda value: isinstance(value, bool), "True or False"),
}
