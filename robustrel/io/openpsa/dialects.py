"""Where tools differ: XFTA's spellings, and the expressions that SCRAM reads in a way of its own."""

import math
from collections.abc import Sequence
from itertools import pairwise
from xml.etree.ElementTree import Element

from robustrel.core.errors import InputError
from robustrel.io.openpsa.document import arguments
from robustrel.laws.formula.operations import applied
from robustrel.results.statement import Statement
from robustrel.wording import tree_files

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


def other_reading(tag: str, numbers: Sequence[float]) -> Statement | None:
    """A warning, if the file may well mean another value by this operation than the one that it is given."""
    value = float(applied(tag, *numbers))
    return _other_remainder(value, numbers) if tag == "mod" else _other_histogram_mean(value, numbers)


def _other_remainder(value: float, numbers: Sequence[float]) -> Statement | None:
    truncated = float(applied("mod", *map(math.trunc, numbers)))
    if value == truncated or math.isnan(value):
        return None
    in_scram = None if math.isnan(truncated) else truncated
    return tree_files.mod_differs_in_scram(dividend=numbers[0], divisor=numbers[1], value=value, in_scram=in_scram)


def _other_histogram_mean(value: float, numbers: Sequence[float]) -> Statement | None:
    """`numbers` are the lower edge, then each bin's upper edge and height. SCRAM takes the heights for weights."""
    edges, heights = [numbers[0], *numbers[1::2]], numbers[2::2]
    are_counts = all(each.is_integer() for each in heights) and edges[-1] < 1
    if are_counts or abs(sum(heights) - 1) <= _ROUNDED_WEIGHTS:
        return None
    widths = [high - low for low, high in pairwise(edges)]
    specified = sum(width * height for width, height in zip(widths, heights, strict=True)) / sum(widths)
    return tree_files.histogram_may_hold_values(mean=value, mean_by_specification=specified)
