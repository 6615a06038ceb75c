"""Text that is safe to show on a terminal."""

import re

# Control codes, line separators, and the marks that reorder the text around them.
_UNSAFE = "[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]"


def escape(text: str, keep: str = "") -> str:
    """Spell control characters, but for those in `keep`, as Python does: `\\n`, `\\x1b`."""
    if text.isprintable():
        return text
    return re.sub(_UNSAFE, lambda m: m[0] if m[0] in keep else ascii(m[0])[1:-1], text)
