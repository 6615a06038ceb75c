"""One file of the input, as a format is given it."""

import zipfile
from contextlib import ExitStack
from functools import cached_property
from typing import IO

from tgstore.errors import InputError
from tgstore.external.scratch import Scratch
from tgstore.readers.files.streams import Stream, reporting_damage
from tgstore.readers.options import ReadOptions


class InputFile(ExitStack):
    """Read either `stream` or `seekable`. `constants` are the columns that its path gives."""

    def __init__(
        self,
        stream: Stream,
        options: ReadOptions,
        scratch: Scratch,
        constants: dict[str, str | None],
    ) -> None:
        super().__init__()
        self.stream = stream
        self.name = stream.name
        self.head = stream.peek(4096)
        self.options = options
        self.scratch = scratch
        self.constants = constants

    @cached_property
    def seekable(self) -> IO[bytes]:
        return self.enter_context(self.stream.seekable(self.scratch.directory))

    @cached_property
    def zip(self) -> zipfile.ZipFile | None:
        """The archive, if the file is a zip; several formats are."""
        if not self.head.startswith((b"PK\3\4", b"PK\5\6")):
            return None
        with reporting_damage(self.name):
            try:
                archive = self.enter_context(zipfile.ZipFile(self.seekable))
            except (RuntimeError, ValueError) as error:
                raise self.cannot_unzip(error) from None
        # Only the last of several archives would be listed.
        if min((entry.header_offset for entry in archive.infolist()), default=0):
            raise self.joined("zip")
        return archive

    @property
    def zipped_names(self) -> list[str]:
        return self.zip.namelist() if self.zip else []

    def cannot_unzip(self, error: Exception) -> InputError:
        return InputError(f"cannot be unzipped ({error}); unpack it", self.name)

    def joined(self, kind: str) -> InputError:
        return InputError(f"is several {kind} files end to end; give each by itself", self.name)
