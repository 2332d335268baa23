"""Other tools' formats for fault trees. None is read, but a user who brings one is told which it is."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from robustrel.core.errors import InputError

TREE_SUFFIXES = (".xml", ".opsa")
"""The suffixes of Open-PSA files."""

_SAMPLE = 2**20  # bytes from each end of a file; some formats have their mark at the end
_CONVERT = "export or convert the tree to Open-PSA XML"
# The first tag, without its name space, after any declarations, comments and document type.
_OUTERMOST = re.compile(r"\s*+(?:(?:<\?.*?\?>|<!--.*?-->|<![^>]*+>)\s*+)*+<(?:[\w.-]++:)?([\w.-]++)", re.DOTALL)
_OPEN_PSA = re.compile(r"<(?:\w+:)?(?:opsa-mef|open-psa|define-gate|define-basic-event)\b")
_MODEL_HEADING = re.compile(r"^[ \t]*+\[(?:structure\]|types\.|risk[].]|shocks[].])", re.MULTILINE)


class _Format(NamedTuple):
    """A format is known by one of its `suffixes`, by a pattern of its `syntax`, or by the name of its `tool`."""

    name: str
    suffixes: str
    syntax: str = ""
    tool: str = ""
    remedy: str = _CONVERT


_FORMATS = (
    _Format(
        "a fault tree in the Galileo format",
        ".dft .galileo",
        r"^[ \t]*+toplevel[ \t]++[^=\n]{1,200};",
        remedy="write a static tree as Open-PSA XML, and a spare gate as a standby block of a model file",
    ),
    _Format("a fault tree in Storm's JSON format for dynamic fault trees", "", r'"toplevel"\s*+:'),
    _Format(
        "a SAPHIRE file (MAR-D or JSInp)",
        ".mard .ftl .ftd .bei .bed .sra .jsinp",
        r'^\^EOS\b|"saphiresolveinput"|^[\w-]++ *+, *+[\w-]++ *+= *+\r?\n[\w-]++[ \t]++(?:AND|OR|TRAN|\d+/\d+)\s',
        "SAPHIRE|MAR-D",
    ),
    _Format("a CAFTA or FTAP file", ".caf .ftp .ftap", r"^ENDTREE\b", "CAFTA|FTAP"),
    _Format("a RiskSpectrum file", ".rsa .rpp .rsd", tool="Risk ?Spectrum"),
    _Format(
        "an Isograph file (FaultTree+ or Reliability Workbench)",
        ".rwb .rwbx .awb .awbx .psa",
        r"<PrimaryEvents>",
        "Isograph|FaultTree ?Plus|Reliability ?Workbench",
    ),
    _Format("an OpenFTA file", ".fta .ped", tool="OpenFTA"),
    _Format(
        "a model in XFTA's S2ML+SBE text format",
        ".sbe .s2ml",
        r"^[ \t]*+(?:gate|basic-event|house-event|flow|state)[ \t]++[\w.-]++\s*+=[^;]{1,2000};",
    ),
    _Format(
        "an XFTA script",
        ".xfta",
        r"<xfta[\s>]|^[ \t]*+(?:load[ \t]++model|build[ \t]++target-model)\b",
        remedy="give the Open-PSA files that it loads",
    ),
    _Format("a SCRAM project file", ".scram", r"<scram[\s>]", remedy="give the Open-PSA files that it lists"),
    _Format(
        "a report of results from SCRAM",
        "",
        r'<software\s++name="SCRAM"',
        remedy="give the Open-PSA files from which it was made",
    ),
)


@contextmanager
def naming_foreign_formats(path: Path, content: bytes) -> Iterator[None]:
    """If the block refuses `content`, and that is another tool's file, say so in place of the parser's error.

    A file that can be read is never looked at, so no name or comment can get it refused.
    """
    try:
        yield
    except InputError:
        if foreign := _format_of(path, _sample(content)):
            raise InputError(f"this looks like {foreign.name}, which is not supported; {foreign.remedy}") from None
        raise


def outermost_element(content: bytes) -> str:
    """The tag of the root element if the content is XML, and otherwise an empty string."""
    root = _OUTERMOST.match(_sample(content))
    return root[1] if root else ""


def _sample(content: bytes) -> str:
    """The ASCII characters, which is all that the patterns need, whether the file is in UTF-8, UTF-16 or binary."""
    if len(content) > 2 * _SAMPLE:
        content = content[:_SAMPLE] + b"\n" + content[-_SAMPLE:]
    return content.replace(b"\0", b"").decode("ascii", "ignore")


def _format_of(path: Path, text: str) -> _Format | None:
    """The other tool's format that the file seems to have, if any.

    Syntax is the surest sign. A tool's name is the weakest, since any file may say where its numbers came from.
    """
    if _OPEN_PSA.search(text) or _MODEL_HEADING.search(text):
        return None
    suffix = path.suffix.lower()
    candidates = [each for each in _FORMATS if each.syntax and re.search(each.syntax, text, re.MULTILINE)]
    candidates += [each for each in _FORMATS if suffix in each.suffixes.split()]
    if suffix != ".toml":
        candidates += [each for each in _FORMATS if each.tool and re.search(rf"\b(?:{each.tool})", text, re.IGNORECASE)]
    if text.lstrip().startswith("{"):
        candidates.append(_Format("JSON", "", remedy="a model file is TOML, and a fault tree is Open-PSA XML"))
    return candidates[0] if candidates else None
