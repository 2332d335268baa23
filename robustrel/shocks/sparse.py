"""Refinement along several axes at once, by the adaptive combination technique of Gerstner and Griebel."""

import itertools
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import TypeAlias

from robustrel.core.arrays import Floats

Levels: TypeAlias = tuple[int, ...]


def combine(
    axes: int,
    evaluate: Callable[[Levels], Floats],
    work: Callable[[Levels], float],
    gap: Callable[[Floats, Floats], float],
    tolerance: Callable[[float], float],
) -> tuple[dict[Levels, int], float]:
    """The multiples of `evaluate(levels)` whose sum is the refined result, and an estimate of its error.

    `work` is the price of an evaluation, and zero where it would only repeat a lower level. `gap(total, change)`
    says how much a change matters, and `tolerance(work)` what error is not worth that much work in all.
    The estimate adds up the changes made by the last refinement in every direction, and those refinements are
    part of the result. It is infinite if none was affordable.
    """
    root = (0,) * axes
    values: dict[Levels, Floats] = {}
    # The front holds the levels that may be refined next, each with how much it changed the total.
    front = {root: float("inf")}
    settled: set[Levels] = set()
    spent = work(root)
    if front[root] <= tolerance(spent):
        return {}, front[root]
    total = values[root] = evaluate(root)
    while sum(front.values()) > tolerance(spent):
        worst = max(front, key=front.__getitem__)
        settled.add(worst)
        ahead = [_moved(worst, axis, 1) for axis in range(axes)]
        ready = [levels for levels in ahead if all(lower in settled for lower in _one_step_below(levels))]
        prices = {levels: work(levels) for levels in ready}
        spent += sum(prices.values())
        if sum(front.values()) <= tolerance(spent):
            break
        del front[worst]
        for levels in ready:
            if not prices[levels]:
                continue
            values[levels] = evaluate(levels)
            change = sum((sign * values[corner] for corner, sign in _corners(levels)), start=0 * total)
            total = total + change
            front[levels] = gap(total, change)
    return _multiples(values), sum(front.values())


def _multiples(evaluated: Iterable[Levels]) -> dict[Levels, int]:
    """How often each evaluation counts in the sum of all the mixed differences. Those that cancel are left out."""
    multiples: Counter[Levels] = Counter()
    for levels in evaluated:
        multiples.update(dict(_corners(levels)))
    return {levels: multiple for levels, multiple in multiples.items() if multiple}


def _one_step_below(levels: Levels) -> Iterator[Levels]:
    return (_moved(levels, axis, -1) for axis, level in enumerate(levels) if level)


def _moved(levels: Levels, axis: int, step: int) -> Levels:
    return (*levels[:axis], levels[axis] + step, *levels[axis + 1 :])


def _corners(levels: Levels) -> Iterator[tuple[Levels, int]]:
    """The terms and signs of the mixed difference at `levels`."""
    for corner in itertools.product(*((level, level - 1) if level else (0,) for level in levels)):
        yield corner, (-1) ** (sum(levels) - sum(corner))
