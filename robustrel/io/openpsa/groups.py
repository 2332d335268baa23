"""Common-cause groups: from a model's factors to the share of a member's probability that each event takes."""

import math
from collections.abc import Sequence
from xml.etree.ElementTree import Element

import numpy as np

from robustrel.core.errors import InputError, TooLargeError
from robustrel.io.openpsa.document import Definition, Document, arguments, whole_number
from robustrel.laws.common_cause.factors import MOST_ALPHAS, CommonCause, StatedShares, factors_of

_FIRST_LEVEL = {"beta-factor": 2, "MGL": 2, "alpha-factor": 1, "phi-factor": 1}
_ROUNDED_FACTORS = 1e-3  # how far factors that must sum to 1 may miss it


def parts_of(document: Document, group: Definition) -> tuple[Definition, list[Definition]]:
    """The group's distribution and its factors."""
    found: dict[str, list[Element]] = {"members": [], "distribution": [], "factor": []}
    for child in arguments(group.element):
        for part in arguments(child) if child.tag == "factors" else [child]:
            if part.tag not in found:
                raise InputError(f"{group}: <{part.tag}> is not supported; give members, a distribution and factors")
            found[part.tag].append(part)
    if len(found["distribution"]) != 1 or not found["factor"]:
        raise InputError(f"{group} needs one <distribution> and at least one <factor>")
    return document.part(group, found["distribution"][0]), [document.part(group, each) for each in found["factor"]]


def model_of(group: Definition) -> str:
    """The name of a group's model, such as "MGL"."""
    return group.element.get("model", "").strip()


def sharing(group: Definition, size: int, factors: Sequence[tuple[Definition, float]]) -> StatedShares:
    """The shares, by section 6.1 of the specification. The levels above the last that is given have none."""
    model = model_of(group)
    if model not in _FIRST_LEVEL:
        raise InputError(f"the model '{model}' is not supported; use {', '.join(_FIRST_LEVEL)}")
    if size < 2:
        raise InputError("it has one member; list the others, or make it a basic event")
    if not all(0 <= value <= 1 for _, value in factors):
        raise InputError("each factor must lie between 0 and 1")
    values, sizes = _by_level(model, size, factors), range(1, size + 1)
    if model == "beta-factor":
        shares = factors_of(CommonCause(beta=values[0])).shares({"beta": np.array(values[0])}, size)
        return StatedShares(tuple(float(shares.get(k, 0)) for k in sizes), of_probability=True)
    if size > MOST_ALPHAS:
        raise TooLargeError(f"the {model} model takes at most {MOST_ALPHAS} members; use a beta factor")
    values = [*values, *[0.0] * size]
    if model == "alpha-factor":
        if not (total := sum(values)):
            raise InputError("all its factors are zero")
        shares = factors_of(CommonCause(alpha=[value / total for value in values[:size]])).shares({}, size)
        return StatedShares(tuple(float(shares.get(k, 0)) for k in sizes), of_probability=True)
    if model == "MGL":
        # A failure takes at least k members with the chance rho_1 * ... * rho_k, where rho_1 = 1.
        rhos = [1.0, *values]
        values = [math.prod(rhos[:k]) * (1 - rhos[k]) for k in sizes]
    elif abs(sum(values) - 1) > _ROUNDED_FACTORS:
        raise InputError(f"its phi factors sum to {sum(values):.6g}; they must sum to 1")
    # Each level's part of a member's probability is divided among the events of that level that hold the member.
    return StatedShares(tuple(values[k - 1] / math.comb(size - 1, k - 1) for k in sizes), of_probability=True)


def _by_level(model: str, size: int, factors: Sequence[tuple[Definition, float]]) -> list[float]:
    """The factors' values from the lowest level up. A factor that states no level follows the one before it."""
    first, found = _FIRST_LEVEL[model], dict[int, float]()
    level = first - 1
    for factor, value in factors:
        level = whole_number(factor.element, "level") if "level" in factor.element.attrib else level + 1
        found[level] = value
    if model == "beta-factor":
        if len(factors) > 1 or level not in (2, size):
            raise InputError(f"a beta-factor model takes one factor, of level {size}")
    elif sorted(found) != list(range(first, first + len(factors))) or max(found) > size:
        raise InputError(f"its factors must have the levels {first}, {first + 1}, ... up to at most {size}, each once")
    return [found[level] for level in sorted(found)]
