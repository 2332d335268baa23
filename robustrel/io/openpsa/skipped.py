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

    Unless the top is taken `alone`, the gates and groups of the others are not left out.
    """
    names = {name for each in used for name in (each.name, each.name.rpartition(".")[2])} if document.others else set()
    for element in document.others:
        if element.tag not in _HARMLESS and (reason := _bearing(element, names, document)):
            named = f" '{element.get('name')}'" if element.get("name") else ""
            remedy = _REMEDIES.get(element.tag, "correct its spelling, or remove it")
            raise InputError(f"<{element.tag}>{named} is not supported, and {reason}; {remedy}")
    counts = Counter(each.tag.removeprefix("define-").replace("-", " ")[:40] for each in document.others)
    if alone:
        counts["common-cause group"] = sum(own[0] not in used for own in document.members.values())
        counts["other gate"] = sum(gate not in used for gate in document.gates.values())
    return tuple(Parts(kind, count) for kind, count in counts.items() if count)


def _bearing(element: Element, names: set[str], document: Document) -> str:
    """Why the element could change a value, if it could."""
    for inner in element.iter():
        name = inner.get("name", "").strip()
        is_reference = inner is not element or element.tag not in _REMEDIES
        if is_reference and name and (name in names or name.rpartition(".")[2] in names):
            return f"it bears on '{name}', which the top depends on"
        if (
            inner.tag == "rule"
            or inner.tag in _NEGATIONS
            or (inner.tag in ("gate", "event") and name in document.gates)
        ):
            return f"through its <{inner.tag}> it may bear on the top"
    return ""
