"""A URL that can stand wherever a path does, and keeps its secrets to itself."""

import os
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Self
from urllib.parse import urlsplit

from tgstore.aliases import Path
from tgstore.errors import OptionError
from tgstore.remote.options import checked_options, is_s3

if TYPE_CHECKING:
    from tgstore.remote.client import Client, Reply

_SCHEME = re.compile(r"(https?|s3)://", re.IGNORECASE)


class Url(str):
    """As a string it has no user, password or query, so any message may show it.

    `whole` has those, and `client` the options. A pickle carries both.
    """

    whole: str
    client: "Client"

    def __new__(cls, whole: str, client: "Client") -> Self:
        url = super().__new__(cls, _shown(whole))
        url.whole, url.client = whole, client
        return url

    def __reduce__(self) -> tuple[Any, ...]:
        return Url, (self.whole, self.client)

    def get(self, start: int, stop: int) -> "Reply":
        """The bytes `[start, stop)`, or as many of them as the file has."""
        return self.client.get(self.whole, self, start, stop)

    def child(self, name: str) -> "Url":
        """A file in this folder. It keeps the query, which may be a signature for the folder."""
        if is_s3(self):
            return Url(f"{self.whole.rstrip('/')}/{name}", self.client)
        parts = urlsplit(self.whole)
        return Url(parts._replace(path=f"{parts.path.rstrip('/')}/{name}").geturl(), self.client)


def is_url(path: str) -> bool:
    return _SCHEME.match(path) is not None


def locate(path: Path, storage_options: Mapping[str, Any] | None = None) -> str:
    """A `Url`, or else an absolute path."""
    name = os.fsdecode(path)
    if isinstance(name, Url) and storage_options is None:
        return name
    if is_url(name):
        from tgstore.remote.client import Client

        whole = name.whole if isinstance(name, Url) else name
        return Url(whole, Client(checked_options(storage_options, name)))
    if storage_options:
        raise OptionError("storage options are for a URL that begins http://, https:// or s3://")
    # `abspath` drops "link/.." as text, which names another file than the system would open.
    return os.path.realpath(name) if os.pardir in name.split(os.sep) else os.path.abspath(name)


def within(folder: str, name: str) -> str:
    return folder.child(name) if isinstance(folder, Url) else os.path.join(folder, name)


def _shown(whole: str) -> str:
    if is_s3(whole):  # all that follows the bucket is a key, even a ?
        if re.fullmatch(r"s3://[\w.-]+(/.*)?", whole, re.IGNORECASE | re.DOTALL):
            return whole
        raise OptionError("an S3 URL is s3://BUCKET/KEY; credentials come from AWS's settings")
    try:
        parts = urlsplit(whole)
        if parts.hostname and parts.port != 0:
            return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"
    except ValueError:
        pass
    raise OptionError("the URL has no valid host and port; in a password, write / as %2F")
