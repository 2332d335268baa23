"""From the bytes of a model file to its checked top level."""

import re
import tomllib
from pathlib import Path

from robustrel.core.errors import InputError, TooLargeError
from robustrel.core.keys import Toml, validated
from robustrel.io.foreign import naming_foreign_formats, outermost_element
from robustrel.io.model.schema import FORMAT, ModelFile
from robustrel.tables.files.text import decode, read_bytes

SIZE_LIMIT = 16 * 2**20  # bytes

# A pattern in the line that TOML refused, and the advice for it. The first that matches is given.
_HINTS = (
    ("[“”‘’]", 'use straight quotes (") instead of curly ones'),
    ("[\u00a0\u202f\u200b]", "the line holds an invisible or non-breaking space; retype it"),
    (r"^```", "remove the line of backticks"),
    (r"=\s*[\d.]+\s*(-|–|to|\.\.)\s*\d", "write a range as [5, 8]"),
    (r"\d,0\d\d\b", "write numbers without thousands separators"),
    (r"^\s*\[[^\]\"]*\w [^\]]*\]", 'put a name with spaces in quotes, as in [types."hand brake"]'),
    (r'^\s*"[^=]*$', "separate the items of a list with commas"),
    (r"=\s*\d+,\d+\s*(#|$)", "write decimals with a point, as in 2.5"),
    (r'"[^"]*\\', "write paths with / instead of \\"),
    (r"=\s*[^\W\d]", 'put text in quotes, as in "C1"'),
    (r"^[^\"'#]*[^\x00-\x7f$<>]", "put a name with special characters in quotes"),
)


def read_document(path: Path) -> tuple[ModelFile, str]:
    """The file's top level, and its text."""
    content = read_bytes(path, SIZE_LIMIT)
    with naming_foreign_formats(path, content):
        if tag := outermost_element(content):
            raise InputError(
                f"this is XML, held in <{tag}>, and a model file is TOML; if it is an Open-PSA fault tree, give it a "
                "name that ends in .xml"
            )
        text = decode(content)
        table = _parsed(text)
    version = table.get("format", FORMAT)
    if type(version) is not int or version < 1:
        raise InputError(f"format must be a whole number, such as {FORMAT}, not {version!r}")
    if version > FORMAT:
        raise InputError(f"format = {version} is newer than this version reads ({FORMAT}); upgrade robustrel")
    if not table:
        raise InputError("the file is empty; `robustrel example` writes a model to start from")
    return validated(ModelFile, table), text


def beside(model: Path, name: str) -> Path:
    """A path given in a model file: relative to that file, with either kind of slash."""
    return model.parent / name.replace("\\", "/")


def _parsed(text: str) -> Toml:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"not valid TOML: {error}{_hint(text, str(error))}") from None
    except RecursionError:
        raise TooLargeError("tables are nested too deeply; state the structure as edges or a fault tree") from None
    except ValueError as error:
        raise InputError(f"not valid TOML: {error}") from None


def _hint(text: str, message: str) -> str:
    """What to add to the TOML parser's `message`: the line that it names, and any advice on that line."""
    place = re.search(r"line (\d+)", message)
    line = text.split("\n")[int(place[1]) - 1] if place else ""
    quoted = f" in `{line.strip()[:80]}`" if line.strip() else ""
    return quoted + next((f"; {hint}" for pattern, hint in _HINTS if re.search(pattern, line)), "")
