"""From the files of an Open-PSA model to XML elements: decoding, parsing and includes."""

import codecs
import re
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import unquote
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml import ElementTree as GuardedTree

from robustrel.core.errors import InputError, TooLargeError, located
from robustrel.core.names import shown
from robustrel.io.foreign import naming_foreign_formats
from robustrel.io.openpsa.dialects import ROOTS, respell
from robustrel.io.openpsa.pointers import pointed
from robustrel.tables.files.text import read_bytes

SIZE_LIMIT = 20 * 2**20  # bytes, of all files together
_MOST_ELEMENTS = 1_500_000
_MOST_DEPTH = 100_000
_BLOCK = 4096
_MOST_INCLUDES = 5000
_MOST_INCLUDE_DEPTH = 50

# UTF-32 comes first, since its little-endian forms begin like those of UTF-16.
_WIDE_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([\w.:-]+)["']""")
# The parser repeats a default attribute or a namespace for every element, as it would an entity.
_REPEATED = re.compile(r"""<!ATTLIST[^<>]{200}|xmlns(?::[^\s=<>]{0,999}+)?\s*+=\s*+(?:"[^"]{200}|'[^']{200})""")
_MOST_DEFAULTS = 3
_URL = re.compile(r"[A-Za-z][A-Za-z0-9+.-]+:|//")
_WHOLE_MODEL = tuple(f"xpointer(/{root}/*)" for root in ROOTS)
_BASE = "{http://www.w3.org/XML/1998/namespace}base"


def read_files(paths: Sequence[Path], folder: Path | None = None) -> tuple[list[Element], list[Path]]:
    """The outermost element of each file, with its includes in place, and all files that were read.

    An included file must lie under the folder of the file that was named, or under `folder`.
    """
    reader, roots = _Reader(), []
    for path in paths:
        with located(str(path) if len(paths) > 1 else ""):
            if reader.is_new(path, ""):
                roots.append(reader.read(path, [_resolved(each) for each in (path.parent, folder or path.parent)], ()))
                respell(roots[-1])
    return roots, reader.paths


class _Reader:
    """Holds all files together to the limits of one."""

    def __init__(self) -> None:
        self._bytes, self._elements, self._includes = 0, 0, 0
        self.paths: list[Path] = []
        self._seen: set[tuple[Path, str]] = set()

    def is_new(self, path: Path, pointer: str) -> bool:
        """Several trees often include one file of data, whose definitions then count once."""
        key = _resolved(path), "" if pointer in _WHOLE_MODEL else pointer
        new = key not in self._seen
        self._seen.add(key)
        return new

    def read(self, path: Path, folders: Sequence[Path], chain: tuple[Path, ...]) -> Element:
        """A file's root, with its includes in place. They must lie under `folders`; `chain` led to this file."""
        data = read_bytes(path, SIZE_LIMIT)
        self.paths.append(path)
        self._bytes += len(data)
        if self._bytes > SIZE_LIMIT:
            raise TooLargeError(f"the model's files together are larger than the limit of {SIZE_LIMIT // 2**20} MB")
        with naming_foreign_formats(path, data):
            root = self._parsed(data)
            # An included file may hold any part of a model.
            if not chain and root.tag not in ROOTS:
                raise InputError(f"the outermost element is <{root.tag}>; an Open-PSA model is held in <opsa-mef>")
        if next(root.iter("include"), None) is None:
            return root
        if root.tag == "include" or any(_BASE in element.attrib for element in root.iter()):
            raise InputError("an include with xml:base, or as the outermost element, is not supported; name the file")
        chain = (*chain, _resolved(path))
        for parent in [element for element in root.iter() if element.find("include") is not None]:
            parent[:] = [
                part
                for child in parent
                for part in (self._included(child, parent, folders, chain) if child.tag == "include" else [child])
            ]
        return root

    def _parsed(self, data: bytes) -> Element:
        text = _decode(data)
        self._elements += text.count("<") - text.count("</")
        if self._elements > _MOST_ELEMENTS:
            raise TooLargeError(
                f"the model has over {_MOST_ELEMENTS:,} XML elements; export only the trees that you need"
            )
        return _parse(text)

    def _included(
        self, include: Element, parent: Element, folders: Sequence[Path], chain: tuple[Path, ...]
    ) -> list[Element]:
        name = unquote(include.get("href", "")).strip() or include.get("file", "").strip()
        pointer = include.get("xpointer", "").strip()
        if not name:
            raise InputError('an <include> names no file; give it href="..."')
        with located(f"the include {shown(name)}"):
            path = _local(name, chain[-1].parent, folders)
            if include.get("parse", "xml") != "xml":
                raise InputError('only XML can be included; remove the attribute "parse"')
            if path in chain:
                circle = " -> ".join(each.name for each in (*chain[chain.index(path) :], path))
                raise InputError(f"the files include each other in a circle, {circle}; remove one include")
            self._includes += 1
            if self._includes > _MOST_INCLUDES or len(chain) > _MOST_INCLUDE_DEPTH:
                raise TooLargeError(
                    f"there are over {_MOST_INCLUDES:,} includes, or they are nested over {_MOST_INCLUDE_DEPTH} deep; "
                    "merge files"
                )
            if parent.tag in ROOTS and not self.is_new(path, pointer):
                return []
            chosen = pointed(self.read(path, folders, chain), pointer)
        return [part for each in chosen for part in (each if each.tag in ROOTS else [each])]


def _resolved(path: Path) -> Path:
    try:
        return path.resolve()
    except (OSError, RuntimeError, ValueError):
        raise InputError("this is not the name of a file that can be read") from None


def _local(name: str, beside: Path, folders: Sequence[Path]) -> Path:
    """The file that an include names, which must be an ordinary one under one of the `folders`."""
    name = name.replace("\\", "/")
    if _URL.match(name):
        raise InputError("a URL is never read; put the file in the model's folder, and include it by its name")
    path = _resolved(beside / name)
    if not any(path.is_relative_to(folder) for folder in folders):
        raise InputError("it lies outside the model's folder; move it there, or list it under fault_tree")
    try:
        if path.exists() and not path.is_file():
            raise InputError("it is not an ordinary file")
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    return path


def _encoding(data: bytes) -> str:
    """The first bytes outrank the declaration, which an editor leaves as it was when it converts a file."""
    for encoding in _WIDE_ENCODINGS:
        if data.startswith(tuple(first.encode(encoding) for first in "\ufeff< \t\r\n")):
            return encoding
    declared = _DECLARED_ENCODING.match(data)
    name = declared[1].decode() if declared else "utf-8"
    return "utf-8" if codecs.lookup(name).name.startswith(("utf-16", "utf-32")) else name


def _decode(data: bytes) -> str:
    try:
        return data.decode(_encoding(data)).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"line {line} is not valid {error.encoding}; save the file as UTF-8, or name its encoding "
            'in the first line: <?xml version="1.0" encoding="windows-1252"?>'
        ) from None
    except (LookupError, UnicodeError):
        raise InputError("the encoding named in the first line is unknown; save the file as UTF-8") from None


def _parse(text: str) -> Element:
    if not text.strip():
        raise InputError("the file is empty; it should hold an Open-PSA model")
    if _REPEATED.search(text) or text.count("<!ATTLIST") > _MOST_DEFAULTS:
        raise InputError("long namespaces and lists of default attributes are not allowed; remove them")
    _check_depth(text)
    # The declaration has done its work, and expat would refuse it after a blank line.
    text = re.sub(r"\A(\s*)<\?xml\s[^>]*\?>", r"\1", text).rstrip("\x1a\x00")
    try:
        # With no entity declared there is none to expand, and the plain parser is several times faster.
        root: Element = (GuardedTree if "<!ENTITY" in text else ElementTree).fromstring(text)
    except DefusedXmlException:
        raise InputError("XML entities are not allowed; write out the text that each stands for") from None
    except (ParseError, UnicodeError) as error:
        raise InputError(f"the XML is not well-formed ({error}); correct it at that place") from None
    for element in root.iter() if "xmlns" in text else ():
        element.tag = element.tag.rpartition("}")[2]
    return root


def _check_depth(text: str) -> None:
    """Refuse elements that nest too deeply. Counting tags block by block comes near enough, and spares the parser."""
    depth = 0
    for start in range(0, len(text), _BLOCK):
        tags, closing, *unnested = (
            text.count(mark, start, start + _BLOCK + len(mark) - 1) for mark in ("<", "</", "/>", "<!", "<?")
        )
        opening = tags - closing - sum(unnested)
        depth += opening - closing
        if depth > _MOST_DEPTH:
            raise TooLargeError(f"elements are nested more than {_MOST_DEPTH:,} deep; flatten them")
