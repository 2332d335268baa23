"""Forecasts in which some units are made to work, or to be down, whatever their law says.

The other units keep their law, so a common event still fails them as often as before.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.system.evaluation.forecast import Forecast

_Forecast = TypeVar("_Forecast", bound=Forecast)


def singled_out(forecast: _Forecast, name: str) -> _Forecast:
    """The forecast with `name` in an age group of its own, unless it is in a block that counts as one."""
    working = list(forecast.working)
    for k, units in enumerate(working):
        for g, group in enumerate(units.groups):
            if name in group and len(group) > 1 and not units.law.dependence.in_block(g):
                groups = (*units.groups[:g], tuple(n for n in group if n != name), *units.groups[g + 1 :], (name,))
                installed = (*units.law.installed, units.law.installed[g])
                kinds = (*units.law.kinds, *units.law.kinds[g : g + 1])
                law = replace(units.law, installed=installed, counts=tuple(map(len, groups)), kinds=kinds)
                working[k] = replace(units, groups=groups, law=law)
    return replace(forecast, working=working)


def forced(names: Collection[str], groups: Sequence[tuple[str, ...]], law: Floats, *, works: bool) -> Floats:
    """A pool's law of survivors (outcomes, ...), with each group that holds one of `names` all working or all down."""
    for place, group in enumerate(groups):
        if any(name in names for name in group):
            before = math.prod(len(each) + 1 for each in groups[:place])
            by_survivors = law.reshape(before, len(group) + 1, -1)
            moved = np.zeros(by_survivors.shape)
            moved[:, -1 if works else 0] = by_survivors.sum(axis=1)
            law = moved.reshape(law.shape)
    return law
