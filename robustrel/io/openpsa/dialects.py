"""Where tools differ: XFTA's spellings, and the expressions that SCRAM reads in a way of its own."""

import math
from collections.abc import Sequence
from itertools import pairwise
from xml.etree.ElementTree import Element

from robustrel.core.errors import InputError
from robustrel.io.openpsa.document import arguments
from robustrel.laws.formula.operations import applied

_XFTA_ROOT = "open-psa"
ROOTS = ("opsa-mef", _XFTA_ROOT)
DISPUTED = ("histogram", "mod")
"""The operations for which `other_reading` may have something to say."""

_ROUNDED_WEIGHTS = 0.02  # how far weights that are meant to sum to 1 may miss it


def respell(root: Element) -> None:
    """Put the specification's elements in the place of XFTA's."""
    for element in list(root.iter("mission-time")):
        if "value" not in element.attrib:
            element.tag = "system-mission-time"
    for value in ("true", "false"):
        for element in list(root.iter(value)):
            element.tag = "constant"
            element.set("value", value)
    if root.tag == _XFTA_ROOT and any(len(arguments(each)) == 2 for each in root.iter("lognormal-deviate")):
        raise InputError(
            "a <lognormal-deviate> with two arguments is SCRAM's own form, and its meaning in a file for XFTA is "
            "unclear; give the mean, the error factor and a level such as 0.95"
        )


def other_reading(tag: str, numbers: Sequence[float]) -> str:
    """A warning, if the file may well mean another value by this operation than the one that it is given."""
    value = float(applied(tag, *numbers))
    if tag == "mod":
        truncated = float(applied(tag, *map(math.trunc, numbers)))
        if value == truncated or math.isnan(value):
            return ""
        theirs = "refuses it" if math.isnan(truncated) else f"gets {truncated:g}"
        return (
            f"<mod> of {numbers[0]:g} and {numbers[1]:g} is taken as {value:g}. SCRAM drops the fractions first, and "
            f"{theirs}; put the number that you mean in its place"
        )
    edges, heights = [numbers[0], *numbers[1::2]], numbers[2::2]
    are_counts = all(each.is_integer() for each in heights) and edges[-1] < 1
    if are_counts or abs(sum(heights) - 1) <= _ROUNDED_WEIGHTS:
        return ""
    widths = [high - low for low, high in pairwise(edges)]
    specified = sum(width * height for width, height in zip(widths, heights, strict=True)) / sum(widths)
    return (
        f"a <histogram> is taken as {value:g}, since SCRAM reads each bin as an upper edge and a weight. But these "
        f"weights do not sum to 1, and by the specification they are the values, whose mean is {specified:g}. If that "
        "is meant, put this number in the histogram's place; if not, make the weights sum to 1"
    )
