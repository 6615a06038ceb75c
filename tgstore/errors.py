"""Every error that tgstore raises on purpose."""

import errno


class TgstoreError(Exception):
    """The base of all tgstore errors."""


class InputError(TgstoreError):
    """The data or options given to a build cannot be used; the message names the mend.

    Its `file`, `line` and `value` say where and what, or are None.
    """

    def __init__(
        self,
        message: str,
        file: str | None = None,
        line: int | None = None,
        value: object = None,
    ) -> None:
        super().__init__(message)
        self.file = file
        self.line = line
        self.value = value

    def __str__(self) -> str:
        place = [self.file] if self.file else []
        if self.line is not None:
            place.append(f"line {self.line}")
        return f"{', '.join(place)}: {self.args[0]}" if place else str(self.args[0])


class OptionError(InputError):
    """The fault lies in an option that was given, not in the data."""


class NoSpaceError(InputError, OSError):
    """The disk will not hold the output. It is an InputError only because 1.1.0 raised one."""

    def __init__(self, message: str) -> None:
        super().__init__(message)
        self.errno = errno.ENOSPC


class FormatError(TgstoreError):
    """A file cannot be read as a store."""


class NotAStoreError(FormatError):
    """The file is something else."""


class VersionError(FormatError):
    """The store needs a newer tgstore."""


class CorruptError(FormatError):
    """The store is truncated or damaged."""


class RemoteError(TgstoreError, OSError):
    """A URL cannot be read just now. The graph stays usable, and the query may be asked again."""


class RefusedError(RemoteError):
    """To ask again would not help."""


class MissingError(RefusedError, FileNotFoundError):
    """Its server has no such file."""


class AddressSpaceError(TgstoreError, MemoryError):
    """`ulimit -v` leaves no room to load or compile a kernel."""


class ClosedError(TgstoreError, ValueError):
    """The graph was used after `close()`."""
