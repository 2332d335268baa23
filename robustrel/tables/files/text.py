"""Reading text as people save it."""

import codecs
import itertools
import re
import stat
from pathlib import Path

from robustrel.core.errors import InputError, TooLargeError, suggestion
from robustrel.tables.notes import warn
from robustrel.wording import table_warnings

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE = 2**16
_LONG_SAMPLE = 2**20
_CODE_PAGES = (*(f"cp{number}" for number in (*range(1250, 1259), 874, 932, 949, 950)), "gb18030", "euc_jp", "koi8_r")
_BINARY = re.compile("[\x01-\x08\x0e-\x19]")
_PADDING = re.compile('(?<!\0)\0++(?=[,;|"\t\r\n]|$)')
_STRAY = re.compile("[\udc80-\udcff]")  # what "surrogateescape" makes of a byte that is not UTF-8


def read_bytes(path: Path, limit: int) -> bytes:
    """The content of a file of at most `limit` bytes. Errors leave the file's name to the caller."""
    try:
        status = path.stat()
        if not (stat.S_ISREG(status.st_mode) and status.st_size > limit):
            with path.open("rb") as stream:
                # A read reserves all that it asks for, and a pipe does not tell its size.
                blocks = [stream.read(min(status.st_size, limit) + 1)]
                size = len(blocks[0])
                while size <= limit and (block := stream.read(_SAMPLE)):
                    blocks.append(block)
                    size += len(block)
            if size <= limit:
                return b"".join(blocks)
    except FileNotFoundError:
        neighbours = [other.name for other in path.parent.glob("*" + path.suffix)]
        raise InputError(f"there is no such file{suggestion(path.name, neighbours)}") from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    raise TooLargeError(f"the file is larger than the limit of {limit // 2**20} MB")


def decode(content: bytes, encoding: str | None = None, *, padded: bool = False) -> str:
    """Text with `\\n` line ends. A legacy code page cannot be told for certain, so guessing one warns.

    `padded` allows for the NULs with which fixed-width exports fill up a field.
    """
    chosen = encoding or _unicode_form(content)
    try:
        text = content.decode(chosen or "utf-8")
    except LookupError:
        raise InputError(f"'{encoding}' is not a known encoding; try utf-8 or cp1252") from None
    except UnicodeError:
        if chosen:
            raise InputError(f"the file is not valid {chosen} text; save it as UTF-8") from None
        text = _decode_legacy(content)
    if padded and "\0" in text and not _BINARY.search(text):
        text = _PADDING.sub("", text)
    if "\0" in text:
        raise InputError("this is not a text file")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _unicode_form(content: bytes) -> str | None:
    """The Unicode encoding that the first bytes show, if they show one."""
    for mark, name in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return name
    # Without a mark, UTF-16 shows as zero bytes on one side of most characters.
    even, odd = content[0:_SAMPLE:2], content[1:_SAMPLE:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 > odd.count(0) else None


def _decode_legacy(content: bytes) -> str:
    """Text that is not valid UTF-8, by the best guess at its code page."""
    from charset_normalizer import from_bytes

    # A UTF-8 file that was edited once in another program keeps its other letters.
    mixed = content.decode("utf-8", "surrogateescape")
    strays = len(_STRAY.findall(mixed, 0, _LONG_SAMPLE))
    valid = len(re.findall("[^\x00-\x7f]", mixed[:_LONG_SAMPLE])) - strays
    if valid >= 2 * strays and valid and "\0" not in mixed:
        warn(table_warnings.encodings_are_mixed())
        return _STRAY.sub(lambda stray: bytes([ord(stray[0]) - 0xDC00]).decode("cp1252", "replace"), mixed)
    sample = b"\n".join(line for line in content[:_LONG_SAMPLE].split(b"\n") if not line.isascii())[:_SAMPLE]
    high = sum(byte > 127 for byte in sample)
    paired = sum(a > 127 and b > 127 for a, b in itertools.pairwise(sample))
    # Western text has scattered accents, on which detection is unreliable; other scripts come in runs.
    best = from_bytes(sample, cp_isolation=list(_CODE_PAGES)).best() if 3 * paired > high else None
    encoding = best.encoding if best else "cp1252"
    try:
        text = content.decode(encoding)
    except UnicodeError:
        encoding, text = "latin-1", content.decode("latin-1")
    if "\0" not in text:
        warn(table_warnings.encoding_guessed(encoding=encoding))
    return text
