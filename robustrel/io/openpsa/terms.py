"""Values that are not yet numbers: they depend on the mission time, or on a parameter that is left uncertain."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

from robustrel.core.errors import InputError, TooLargeError
from robustrel.laws.formula.operations import applied
from robustrel.laws.formula.opinions import Instruction

_MOST_STEPS = 2000
RATE_FIRST = {"exponential": 0, "GLM": 1, "periodic-test": 0}
"""The laws that take a failure rate, each with the place of the rate among its arguments."""


@dataclass(frozen=True, eq=False)
class Symbolic:
    """An operation on `inputs` that cannot be worked out yet.

    `timed` says whether it depends on the mission time. `slope` is c if it equals c times that time, and otherwise 0.
    `sources` names the uncertain parameters on which it depends.
    """

    operation: str
    inputs: tuple["Symbolic | float", ...] = ()
    slope: float = 0.0
    timed: bool = False
    sources: frozenset[str] = frozenset()


Content: TypeAlias = Symbolic | float
TIME = Symbolic("time", slope=1.0, timed=True)


def operated(operation: str, *inputs: Content) -> Content:
    """Apply an operation: the result is a number if all the inputs are, and otherwise a `Symbolic`."""
    terms = [each for each in inputs if isinstance(each, Symbolic)]
    numbers = [each.slope if isinstance(each, Symbolic) else each for each in inputs]
    if not terms:
        if not math.isfinite(result := float(applied(operation, *numbers))):
            shown = ", ".join(f"{number:g}" for number in numbers[:5])
            raise InputError(f"<{operation}> of {shown} has no finite value; check its arguments")
        return result
    # `numbers` has slopes in place of terms, so where the result is a multiple of the time, it gives that slope.
    if operation in ("add", "sub", "neg"):
        linear = len(terms) == len(inputs) and all(numbers)
    else:
        linear = len(terms) == 1 and (operation == "mul" or (operation == "div" and inputs[0] is terms[0]))
    slope = float(applied(operation, *numbers)) if linear else 0.0
    sources = frozenset[str]().union(*(term.sources for term in terms))
    timed = any(term.timed for term in terms)
    return Symbolic(operation, inputs, slope if math.isfinite(slope) else 0.0, timed, sources)


def sources_of(content: Content) -> frozenset[str]:
    """The uncertain parameters that a value depends on."""
    return content.sources if isinstance(content, Symbolic) else frozenset()


def rises_with(operation: str, inputs: Sequence[Content], place: int) -> bool:
    """Whether the result surely rises with the input at `place`, and is never negative if that input is not."""
    if operation == "ite":  # if, then, else
        return place > 0 and all(_is_never_negative(each) for each in inputs[1:])
    if operation in ("mul", "add", "min", "max", "mean", "div"):
        has_uncertain_divisor = operation == "div" and any(map(sources_of, inputs[1:]))
        return not has_uncertain_divisor and all(_is_never_negative(each) for each in inputs)
    if operation == "periodic-test":
        return place == 0 and len(inputs) == 4
    return (operation, place) in (("exponential", 0), ("exponential", 1), ("GLM", 0), ("GLM", 1))


def steps_of(term: Symbolic) -> tuple[Instruction, ...]:
    """The term as steps, each after its inputs."""
    places: dict[Content, int] = {}
    steps: list[Instruction] = []
    waiting: list[Content] = [term]
    while waiting:
        if (content := waiting.pop()) in places:
            continue
        if not isinstance(content, Symbolic):
            steps.append(Instruction("number", number=content))
        elif missing := [item for item in content.inputs if item not in places]:
            waiting += [content, *missing]
            continue
        else:
            steps.append(Instruction(content.operation, tuple(places[item] for item in content.inputs)))
        places[content] = len(steps) - 1
        if len(steps) > _MOST_STEPS:
            raise TooLargeError(f"its formula has over {_MOST_STEPS:,} steps; simplify it")
    return tuple(steps)


def _is_never_negative(content: Content) -> bool:
    if isinstance(content, Symbolic):
        return bool(content.sources) or content.slope > 0 or content.operation in (*RATE_FIRST, "Weibull")
    return content >= 0
