"""Text that is safe to show, whatever a name in it holds."""

import re

# Control characters, halves of surrogate pairs, and the two code points that XML forbids besides.
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def printable(text: str, *, keep: str = "\n") -> str:
    """The text with control characters spelt out, as in `\\x1b`, except those to `keep`.

    Left as they are, they could steer a terminal, and would make an SVG file malformed.
    """
    return _UNPRINTABLE.sub(lambda found: found[0] if found[0] in keep else ascii(found[0])[1:-1], text)
