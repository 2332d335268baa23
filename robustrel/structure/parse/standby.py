"""Reads a standby block. To the structure it is a k-of-n gate; how its spares wait is left to the law of their type."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import cast

from robustrel.core import checks
from robustrel.core.errors import InputError, suggestion
from robustrel.core.interval import Interval, Range, as_interval
from robustrel.core.keys import written
from robustrel.core.names import as_list, shown
from robustrel.core.unsupported import unsupported
from robustrel.structure.description import Gate

KEYS = ("standby", "need", "start_failure")
MOST_UNITS = 32


def read_standby(block: Mapping[object, object]) -> tuple[list[object], int, Interval]:
    """A standby block's units, how many of them must run, and the chance that a spare fails to start."""
    for key in block:
        if key not in KEYS:
            hint = unsupported(str(key)) or suggestion(str(key), KEYS) or "; it takes need and start_failure"
            raise InputError(f"unknown key {shown(key)} in a standby block{hint}")
    if "standby" not in block:
        raise InputError(f'{next(iter(block))} goes with standby, as in {{ standby = ["A", "B"], need = 1 }}')
    units = as_list(block["standby"], "'standby'")
    need = checks.count(block.get("need", 1), "need")
    if any(isinstance(unit, Mapping) for unit in units):
        raise InputError("'standby' lists a block, but takes only units; state a train as one component")
    if not need <= len(units) <= MOST_UNITS:
        raise InputError(f"'standby' lists {len(units)} units; it takes from need = {need} to {MOST_UNITS}")

    def chance(value: object, name: str) -> float:
        return checks.share(written(name, value), name)

    return units, need, as_interval(cast(Range, block.get("start_failure", 0)), "start_failure", chance)


def check_standby(gates: Sequence[Gate], junctions: Collection[str]) -> None:
    """Refuse a standby unit that has any other part to play."""
    units = [name for gate in gates if gate.start_failure for name in gate.inputs]
    if not units:
        return
    mentions = Counter(name for gate in gates for name in gate.inputs)
    for name in units:
        if name in junctions:
            raise InputError(f"standby unit '{name}' is listed in junctions; give it a type instead")
        if mentions[name] > 1:
            raise InputError(
                f"standby unit '{name}' appears more than once, but a spare can only wait in one place; "
                "give each unit its own name, and state the block once"
            )
