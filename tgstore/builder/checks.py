"""What must hold before a store is written, and before it takes the place of another."""

from tgstore.errors import FormatError, InputError
from tgstore.index.store import Store
from tgstore.values.times import TimeType


def check_zone(time: TimeType) -> None:
    try:
        TimeType.from_json(TimeType("datetime", "s", time.zone).to_json())
    except FormatError:
        raise InputError(
            f"the time zone {time.zone!r:.80} cannot be stored, as a zone's name is at most 255 "
            'printable ASCII characters; give the times a zone such as "Europe/Zurich" or "+01:00"',
            value=time.zone,
        ) from None


def check_opens(new_file: str) -> None:
    try:
        Store(new_file)
    except FormatError as error:
        fault = str(error).removeprefix(new_file).removeprefix(" is damaged").partition(";")[0]
        raise InputError(
            f"this input makes a store that cannot be opened ({fault.lstrip(': ')}), so the output "
            "was left as it was; please report this as a fault in tgstore"
        ) from error
