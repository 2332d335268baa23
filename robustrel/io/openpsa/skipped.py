"""The parts of a model that a top gate does not need: which can be skipped, and how many there are."""

from collections import Counter
from collections.abc import Collection
from xml.etree.ElementTree import Element

from robustrel.core.errors import InputError
from robustrel.io.openpsa.document import Definition, Document
from robustrel.wording.tree_files import Parts

# What an event tree sets holds along its sequences only, and an external function is refused where it is called.
_HARMLESS = {
    f"define-{kind}"
    for kind in (
        *("event-tree", "initiating-event", "initiating-event-group", "rule", "consequence", "consequence-group"),
        *("extern-library", "extern-function"),
    )
}
_REMEDIES = {
    "define-substitution": "state the rule with gates, using <not> for events that exclude each other",
    "define-alignment": "remove it, and give the house events the values of one phase at a time",
    "define-mission": "remove it, and give the house events the values of one phase at a time",
}
_NEGATIONS = ("not", "nand", "nor", "xor", "iff", "imply")


def skipped(document: Document, used: Collection[Definition], *, alone: bool = True) -> tuple[Parts, ...]:
    """What is left out, counted by kind. Anything that could change the value of a definition in `used` is refused.

    Unused gates and groups are counted only if this top gate is analysed `alone`, and not as one of all the tops.
    """
    names = {name for each in used for name in (each.name, _without_path(each.name))} if document.others else set()
    for element in document.others:
        if element.tag not in _HARMLESS and (reason := _how_it_bears(element, names, document)):
            named = f" '{element.get('name')}'" if element.get("name") else ""
            remedy = _REMEDIES.get(element.tag, "correct its spelling, or remove it")
            raise InputError(f"<{element.tag}>{named} is not supported, and {reason}; {remedy}")
    counts = Counter(each.tag.removeprefix("define-").replace("-", " ")[:40] for each in document.others)
    if alone:
        counts["common-cause group"] = sum(members[0] not in used for members in document.members.values())
        counts["other gate"] = sum(gate not in used for gate in document.gates.values())
    return tuple(Parts(kind, count) for kind, count in counts.items() if count)


def _how_it_bears(element: Element, names: set[str], document: Document) -> str:
    """How an unsupported element could change the value of one of the `names` in use; empty if it cannot."""
    for inner in element.iter():
        name = inner.get("name", "").strip()
        is_reference = inner is not element or element.tag not in _REMEDIES
        if is_reference and name and (name in names or _without_path(name) in names):
            return f"it bears on '{name}', which the top depends on"
        if (
            inner.tag == "rule"
            or inner.tag in _NEGATIONS
            or (inner.tag in ("gate", "event") and name in document.gates)
        ):
            return f"through its <{inner.tag}> it may bear on the top"
    return ""


def _without_path(name: str) -> str:
    return name.rpartition(".")[2]
