"""The `xpointer` of an include: a path of tags, each with at most one position or attribute, as XPath reads it."""

import re
from collections.abc import Sequence
from xml.etree.ElementTree import Element

from robustrel.core.errors import InputError
from robustrel.core.names import shown

_STEP = r"""/(\*|[\w-]+)(?:\[(?:([1-9]\d{0,8})|@([\w-]+)=('[^']*'|"[^"]*"))\])?"""
_POINTER = re.compile(rf"xpointer\((?P<anywhere>/)?(?P<steps>(?:{_STEP}){{1,21}})\)")


def pointed(root: Element, pointer: str) -> list[Element]:
    """The elements that the pointer selects, in the order of the file."""
    if not pointer:
        return [root]
    if not (found := _POINTER.fullmatch(pointer)):
        raise InputError(f"the xpointer {shown(pointer)} is not supported; use a path, as in xpointer(/opsa-mef/*)")
    document = Element("document")
    document.append(root)
    chosen = list(document.iter()) if found["anywhere"] else [document]
    for step in re.findall(_STEP, found["steps"]):
        chosen = [child for parent in chosen for child in _children(parent, *step)]
    if not chosen:
        raise InputError(f"the xpointer {shown(pointer)} selects nothing; correct it")
    if not found["anywhere"]:
        return chosen
    if not _are_apart(chosen):
        raise InputError(f"the xpointer {shown(pointer)} selects elements inside each other; give the full path")
    selected = set(chosen)
    return [each for each in root.iter() if each in selected]


def _children(parent: Element, tag: str, position: str, attribute: str, quoted: str) -> list[Element]:
    """A position counts the children that `tag` matches. ElementTree's own paths count each tag by itself."""
    children = [child for child in parent if tag in ("*", child.tag)]
    if position:
        return children[int(position) - 1 : int(position)]
    if attribute:
        return [child for child in children if child.get(attribute) == quoted[1:-1]]
    return children


def _are_apart(elements: Sequence[Element]) -> bool:
    chosen = set(elements)
    return not any(inner in chosen for each in elements for child in each for inner in child.iter())
