"""Text that is safe to show on a terminal."""

import re

# Control codes, line separators, and the marks that reorder the text around them.
_UNSAFE = "[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]"


def escape(text: str, invisible: bool = False) -> str:
    """Spell control characters as Python does: `\\n`, `\\x1b`.

    `invisible` also spells the harmless ones that cannot be seen, such as a no-break space.
    """
    if text.isprintable():
        return text

    def spelled(found: re.Match[str]) -> str:
        return found[0] if found[0].isprintable() else ascii(found[0])[1:-1]

    return re.sub("[^ -~]" if invisible else _UNSAFE, spelled, text)
