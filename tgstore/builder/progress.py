"""A progress bar on stderr, one stage after another."""

from typing import Any


class Progress:
    def __init__(self, enabled: bool) -> None:
        self._enabled = enabled
        self._bar: Any = None

    def stage(self, name: str, total: int | None, unit: str = " rows") -> None:
        self.close()
        if self._enabled:
            from tqdm import tqdm

            # The delay keeps a short build silent.
            self._bar = tqdm(
                desc=name, total=total, unit=unit, unit_scale=True, leave=False, delay=0.2
            )

    def advance(self, rows: int) -> None:
        if self._bar is not None:
            self._bar.update(rows)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None
