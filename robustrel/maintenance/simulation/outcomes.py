"""The results of a simulation study."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from robustrel.core.arrays import Floats
from robustrel.core.interval import Interval, number_text
from robustrel.results.result import Result
from robustrel.results.statement import Statement
from robustrel.results.table import Cell, Table
from robustrel.wording import policies as say
from robustrel.wording.numbers import money_rate, time_in
from robustrel.wording.phrases import counted

_MEASURES = ("failures", "runtime", "cost_rate")
_SURE_LEAD = 0.975


@dataclass(frozen=True, eq=False)
class Outcomes:
    """What one policy did. Each array has an entry per repetition, and all policies saw the same lives."""

    failures: Floats
    """The number of cycles that ended in a system failure."""
    runtime: Floats
    """The mean length of a cycle."""
    cost_rate: Floats
    """All costs over all running time."""
    at_horizon: Floats
    """The number of cycles that were cut short at the horizon, at the preventive cost."""


@dataclass(frozen=True, repr=False, eq=False)
class Simulation(Result):
    """What each policy did on the same simulated lives.

    Attributes
    ----------
    outcomes : mapping
        By policy, the arrays `failures`, `runtime`, `cost_rate` and `at_horizon`, with an entry per repetition.
    repetitions, cycles, truth
        As given to `simulate`.
    horizon : float
        The age at which a cycle was ended, at the preventive cost.
    time_unit : str
        A label for tables and plots.
    """

    outcomes: Mapping[str, Outcomes]
    repetitions: int
    cycles: int
    truth: float
    horizon: float
    time_unit: str = ""
    _assumed: tuple[Statement, ...] = ()

    def to_dict(self) -> dict[str, object]:
        """Lists with an entry per policy: means and their standard errors. Ready for JSON or a data frame.

        Returns
        -------
        dict
            The columns of the table, by name.
        """
        return self._table().to_dict()

    def _table(self) -> Table:
        rows = []
        for name, outcomes in self.outcomes.items():
            row: list[Cell] = [name]
            for measure in _MEASURES:
                row += _mean_and_error(getattr(outcomes, measure))
            rows.append([*row, int(outcomes.at_horizon.sum())])
        columns = ["policy", *(f"{measure}{part}" for measure in _MEASURES for part in ("", "_se")), "at_horizon"]
        return Table(self._title, columns, rows)

    def _tables_for_people(self) -> Sequence[Table]:
        scale = money_rate(Interval(1, 1), self.time_unit)
        columns = ["policy", f"cost per {scale.per}", f"failures in {counted(self.cycles, 'cycle')}", "cycle length"]
        rows: list[list[Cell]] = []
        for name, own in self.outcomes.items():
            measures = (own.cost_rate * scale.amount.low, own.failures, own.runtime)
            rows.append([name, *map(_mean_cell, measures)])
            if self._cycles_cut_short:
                rows[-1].append(int(own.at_horizon.sum()))
        if self._cycles_cut_short:
            columns.append("cut short")
        return [Table(self._title, columns, rows)]

    @property
    def _title(self) -> str:
        return f"{counted(self.repetitions, 'repetition')} of {counted(self.cycles, 'cycle')}{time_in(self.time_unit)}"

    @property
    def _cycles_cut_short(self) -> int:
        return sum(int(own.at_horizon.sum()) for own in self.outcomes.values())

    def _facts(self) -> Iterator[Statement]:
        means = {name: float(own.cost_rate.mean()) for name, own in self.outcomes.items()}
        best, *others = sorted(means, key=means.__getitem__)
        cost = money_rate(Interval(means[best], means[best]), self.time_unit)
        are_all_equal = bool(others) and means[best] == means[others[-1]]
        if are_all_equal:
            yield say.policies_cost_the_same(cost=cost)
        elif others:
            saved = 1 - means[best] / means[others[-1]]
            yield say.cheapest_policy(policy=best, cost=cost, costliest=others[-1], share_saved=saved)
        else:
            yield say.only_policy_costs(policy=best, cost=cost)
        leads = {name: self.outcomes[name].cost_rate - self.outcomes[best].cost_rate for name in others}
        rivals = tuple(name for name, lead in leads.items() if not _is_surely_positive(lead))
        if rivals and not are_all_equal:
            yield say.lead_may_be_chance(rivals=rivals)
        if self.repetitions > 1:
            yield say.simulated_means_have_errors()
        yield say.policy_names_mean(policies=tuple(self.outcomes))
        if count := self._cycles_cut_short:
            yield say.cycles_were_cut_short(count=count, horizon=self.horizon, time_unit=self.time_unit)
        yield say.simulated_truth(truth=self.truth)
        yield from self._assumed


def _mean_and_error(values: Floats) -> tuple[float, float | None]:
    """The mean and its standard error, which one value does not have and equal values have exactly zero."""
    mean = float(np.mean(values))
    if len(values) < 2:
        return mean, None
    return mean, float(np.std(values, ddof=1) / np.sqrt(len(values))) if np.ptp(values) > 0 else 0.0


def _mean_cell(values: Floats) -> str:
    mean, error = _mean_and_error(values)
    return f"{number_text(mean, 3)} ± {number_text(error, 2)}" if error else number_text(mean, 3)


def _is_surely_positive(differences: Floats) -> bool:
    """Student's paired test, since all policies saw the same lives."""
    mean, error = _mean_and_error(differences)
    return error is not None and bool(mean > special.stdtrit(len(differences) - 1, _SURE_LEAD) * error)
