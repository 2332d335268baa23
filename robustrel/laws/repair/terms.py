"""How a type's units are repaired and tested, and how they serve."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import NamedTuple

from robustrel.core import checks
from robustrel.core.arrays import Floats
from robustrel.core.errors import InputError, suggestion
from robustrel.core.interval import Interval, Range, as_interval, number_text
from robustrel.laws.box import Axis
from robustrel.laws.repair.modes import Coverages
from robustrel.laws.schedule import Schedule

_NONE, _ALL = Interval(0.0, 0.0), Interval(1.0, 1.0)
_MOST_PARTIAL_TESTS = 60  # between two proof tests


@dataclass(frozen=True, init=False)
class Repair:
    """How the failed units of a type are found and put back. Each unit and each common event has its own repairer.

    With `repair_time` alone, failures are seen at once. With `test_interval`, they are hidden until a proof test, which
    restores the unit at once, or after `repair_time` if that is given too.

    Parameters
    ----------
    repair_time : float or (low, high), optional
        The mean time to restore a unit once its failure is known.
    test_interval : float, optional
        The time between proof tests.
    first_test : float or mapping of str to float, optional
        The time of the first test, of all units or by component. By default, one interval.
    diagnostic_coverage : float or (low, high), optional
        The share of a tested unit's failures that are seen at once. It needs `repair_time`.
    test_coverage : float or (low, high), optional
        The share of the hidden failures that a test finds. The others stay.
    initially_failed : float
        The probability that a unit is under repair at the start. It goes with `repair_time` alone.
    partial_test_interval : float, optional
        The time between partial tests, such as partial strokes of a valve. They count from each proof test.
    partial_test_coverage : float or (low, high), optional
        The share of the hidden failures that a partial test finds. A proof test finds those too.
    initiating : bool
        The components are events with a rate and no duration, such as an overfill that protection layers must stop.
        They are never down, and so this goes with no other argument.

    Examples
    --------
    >>> print(Repair(test_interval=8760, repair_time=(8, 24)))
    tested every 8760, repaired in 8 to 24
    """

    repair_time: Interval | None
    test_interval: float | None
    first_test: float | tuple[tuple[str, float], ...]
    diagnostic_coverage: Interval
    test_coverage: Interval
    initially_failed: float
    partial_test_interval: float | None
    partial_test_coverage: Interval
    initiating: bool

    def __init__(
        self,
        *,
        repair_time: Range | None = None,
        test_interval: float | None = None,
        first_test: float | Mapping[str, float] | None = None,
        diagnostic_coverage: Range | None = None,
        test_coverage: Range | None = None,
        initially_failed: float = 0.0,
        partial_test_interval: float | None = None,
        partial_test_coverage: Range | None = None,
        initiating: bool = False,
    ) -> None:
        if initiating and (repair_time is not None or test_interval is not None):
            raise InputError(
                "an initiating event has no duration, so it is neither repaired nor tested; remove "
                f"{'test_interval' if repair_time is None else 'repair_time'}, or initiating"
            )
        if test_interval is None and (first_test is not None or test_coverage is not None):
            key = "test_coverage" if first_test is None else "first_test"
            raise InputError(f"{key} needs a test_interval; give the time between proof tests")
        if repair_time is None and diagnostic_coverage is not None:
            raise InputError("diagnostic_coverage needs a repair_time; give the mean time to restore a failed unit")
        if repair_time is None and test_interval is None and not initiating:
            raise InputError("give repair_time for failures that are seen at once, or test_interval for hidden ones")
        if checks.share(initially_failed, "initially_failed") and (
            test_interval or initiating or diagnostic_coverage is not None
        ):
            raise InputError("initially_failed goes with repair_time alone; remove it, or the tests and coverages")
        seen = _ALL if test_interval is None else _NONE
        if isinstance(first_test, Mapping):
            first: object = tuple(
                (str(n), checks.non_negative(t, f"first_test of '{n}'")) for n, t in first_test.items()
            )
        else:
            first = () if first_test is None else checks.non_negative(first_test, "first_test")
        terms = {
            "repair_time": None if repair_time is None else as_interval(repair_time, "repair_time", _duration),
            "test_interval": None if test_interval is None else _duration(test_interval, "test_interval"),
            "first_test": first,
            "diagnostic_coverage": _fractions(diagnostic_coverage, "diagnostic_coverage") or seen,
            "test_coverage": _fractions(test_coverage, "test_coverage") or _ALL,
            "initially_failed": float(initially_failed),
            "partial_test_interval": partial_test_interval,
            "partial_test_coverage": _fractions(partial_test_coverage, "partial_test_coverage") or _NONE,
            "initiating": bool(initiating),
        }
        for name, value in terms.items():
            object.__setattr__(self, name, value)
        if partial_test_interval is not None or partial_test_coverage is not None:
            _check_partial_tests(self, has_coverage=partial_test_coverage is not None)

    def __str__(self) -> str:
        if self.initiating:
            return "an initiating event"
        parts = [f"tested every {number_text(self.test_interval)}"] if self.test_interval else []
        if firsts := self.first_test:
            own = [("", firsts)] if isinstance(firsts, float) else [(f" for {name}", time) for name, time in firsts]
            parts.append("first at " + " and ".join(f"{number_text(time)}{who}" for who, time in own))
        if self.test_coverage != _ALL:
            parts.append(f"test coverage {self.test_coverage}")
        if self.partial_test_interval:
            every = number_text(self.partial_test_interval)
            parts.append(f"partial tests every {every} with coverage {self.partial_test_coverage}")
        if self.diagnostic_coverage not in (_ALL, _NONE):
            parts.append(f"diagnostic coverage {self.diagnostic_coverage}")
        if self.repair_time:
            parts.append(f"repaired in {self.repair_time}")
        if self.initially_failed:
            parts.append(f"failed at the start with {self.initially_failed:g}")
        return ", ".join(parts)


def _check_partial_tests(repair: Repair, *, has_coverage: bool) -> None:
    if repair.partial_test_interval is None:
        raise InputError("partial_test_coverage needs a partial_test_interval; give the time between partial tests")
    if not has_coverage:
        raise InputError(
            "partial_test_interval needs a partial_test_coverage; give the share of the hidden failures that a "
            "partial test finds"
        )
    if repair.test_interval is None:
        raise InputError(
            "partial tests fall between proof tests, so give test_interval too; if there are no others, state them "
            "as test_interval with a test_coverage"
        )
    interval = _duration(repair.partial_test_interval, "partial_test_interval")
    if not repair.test_interval / _MOST_PARTIAL_TESTS <= interval < repair.test_interval:
        raise InputError(
            f"partial_test_interval is {number_text(interval)}, but must be shorter than test_interval = "
            f"{number_text(repair.test_interval)}, and at least 1/{_MOST_PARTIAL_TESTS} of it; state more frequent "
            "checks as a diagnostic_coverage"
        )
    if repair.partial_test_coverage.high > repair.test_coverage.low:
        raise InputError(
            f"partial_test_coverage is {repair.partial_test_coverage}, and test_coverage only {repair.test_coverage}; "
            "a proof test finds all that a partial test does, so check whether the two are swapped"
        )


class Duty(NamedTuple):
    """How some exchangeable units serve: on their own, or in a block that works while `need` of its `size` do."""

    size: int = 0
    need: int = 0
    start_failure: Interval | None = None
    """The chance that a spare does not start, if the block is a standby one."""
    tests: Schedule | None = None
    installed: tuple[float | None, ...] = (0.0,)
    """When the units went in, or None for one that is down: an entry for each unit of a block, or one for all."""

    def running(self, working: int) -> int:
        """How many of that many working units can fail."""
        return min(working, self.need) if self.start_failure else working


def tests_of(repair: Repair | None, component: str) -> Schedule | None:
    """When a component is tested."""
    if not (repair and repair.test_interval):
        return None
    stated = repair.first_test
    first = stated if isinstance(stated, float) else dict(stated).get(component)
    return Schedule(first or repair.test_interval, repair.test_interval)


def check_first_tests(repair: Repair, components: Sequence[str]) -> None:
    """Refuse a first test of a unit that the type does not have."""
    for name, _ in () if isinstance(repair.first_test, float) else repair.first_test:
        if name not in components:
            raise InputError(
                f"first_test names '{name}', which is no component of this type"
                + (suggestion(name, components) or f"; it has {', '.join(components[:8])}")
            )


def is_simple(repair: Repair) -> bool:
    """Whether every failure is either seen at once, or put right at once by the next test."""
    if repair.repair_time:
        return repair.diagnostic_coverage == _ALL and not repair.test_interval and not repair.initially_failed
    return repair.test_coverage == _ALL and not (repair.partial_test_interval or repair.initiating)


def axes_of(repair: Repair | None, duties: Sequence[Duty]) -> tuple[Axis, ...]:
    """The ranges among the terms. Each acts almost linearly, so the search starts from its ends.

    A wide range of repair times is the exception: outages are rare if repair is quick, and few if it is very slow.
    """
    axes = [Axis(name, ends, "location", True) for ends, name in start_keys(duties).items()]
    if repair:
        axes.append(Axis("repair_time", repair.repair_time or _NONE, "location", True))
        axes.append(Axis("test_coverage", repair.test_coverage, "location"))
        axes.append(Axis("partial_test_coverage", repair.partial_test_coverage, "location"))
        axes.append(Axis("diagnostic_coverage", repair.diagnostic_coverage, "factor"))
    return tuple(
        axis._replace(points=(2, 9 if axis.name == "repair_time" else 2), spacing=1.2)
        for axis in axes
        if not axis.ends.is_point
    )


def start_keys(duties: Sequence[Duty]) -> dict[Interval, str]:
    """The key in a prior of each range of `start_failure`."""
    ranges = dict.fromkeys(duty.start_failure for duty in duties if duty.start_failure)
    return {ends: f"start_failure_{number}" if number > 1 else "start_failure" for number, ends in enumerate(ranges, 1)}


def coverages_of(repair: Repair | None, values: Mapping[str, Floats | float]) -> Coverages:
    """The coverages at these `values` of the axes. One that has no value there takes the low end of its range."""
    if not repair:
        return Coverages()
    diagnostic = values.get("diagnostic_coverage", repair.diagnostic_coverage.low)
    if not repair.test_interval:
        return Coverages(diagnostic)
    proof_test = values.get("test_coverage", repair.test_coverage.low)
    return Coverages(diagnostic, proof_test, values.get("partial_test_coverage", repair.partial_test_coverage.low))


def stretched(repair: Repair, factor: float) -> Repair:
    """A repair whose tests, partial ones included, are all that many times as far apart."""
    if not repair.test_interval:
        return repair
    first = repair.first_test
    return _changed(
        repair,
        test_interval=repair.test_interval * factor,
        first_test=first * factor if isinstance(first, float) else tuple((name, time * factor) for name, time in first),
        partial_test_interval=repair.partial_test_interval and repair.partial_test_interval * factor,
    )


def middle(repair: Repair) -> Repair:
    """A repair whose ranges have each shrunk to their middle."""
    halves = {key: sum(value) / 2 for key, value in vars(repair).items() if isinstance(value, Interval)}
    return _changed(repair, **{key: Interval(half, half) for key, half in halves.items()})


def _changed(repair: Repair, **changes: object) -> Repair:
    """A copy with other values. `Repair` takes what users state, not its own fields, so `replace` cannot make one."""
    copy = Repair.__new__(Repair)
    for each in fields(Repair):
        object.__setattr__(copy, each.name, changes.get(each.name, getattr(repair, each.name)))
    return copy


def _duration(value: object, name: str) -> float:
    if (time := checks.finite(value, name)) <= 0:
        raise InputError(f"{name} must be positive, not {time:g}; remove the key if it does not apply")
    return time


def _fractions(value: Range | None, name: str) -> Interval | None:
    return None if value is None else as_interval(value, name, checks.share)
