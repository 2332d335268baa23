"""The condition-based policy over time."""

import copy
from collections.abc import Iterable

from robustrel.core import checks
from robustrel.core.errors import InputError
from robustrel.maintenance.advice.decision import Decision, decision_of
from robustrel.maintenance.choices import Criterion, Rule
from robustrel.maintenance.costs import Costs
from robustrel.maintenance.simulation.runner import Learning, Runner
from robustrel.maintenance.terms import terms_of
from robustrel.system.system import System


class Policy:
    """The condition-based policy, for a system in service.

    It evaluates the system every `step` and at each event, and replaces it when the best delay is shorter than the time
    to the next planned evaluation. Feed it events with `observe`, and call `renew` when the system has been replaced.

    Parameters
    ----------
    system : System
        The system, with its history.
    costs : Costs
        The preventive and corrective costs, c_p and c_c.
    step : float
        The time between planned evaluations.
    learning : {"continuous", "end-of-cycle", "none"}
        Update the priors at every evaluation, only at `renew`, or never. Ages and failed components always count.
    rule : {"minimax", "minimin", "regret"}
        Minimise the upper cost rate, the lower, or the worst excess over each prior's own optimum.
    criterion : {"one-cycle", "renewal", "long-run"}, optional
        The expected value of this cycle's cost over its length, its expected cost over its expected length, or the cost
        of all future cycles, which looks only ahead. By default that of the costs, which is one-cycle unless stated.
    max_risk : float, optional
        A cap on the upper probability of failing before the replacement.
    resolution : float, optional
        Allow only delays that are multiples of this.

    References
    ----------
    Walter and Flapper (2017), "Condition-based maintenance for complex systems based on current component status and
    Bayesian updating of component reliability", section 5.2.

    Examples
    --------
    >>> import robustrel as rr
    >>> model = rr.load(rr.examples.folder() / "brake.toml")
    >>> policy = Policy(model.system.as_new(), model.costs, step=0.1)
    >>> policy.observe(0.5).action
    'continue'
    >>> policy.observe(0.75, failed=["M", "P3"]).action
    'replace'
    >>> policy.renew()
    >>> policy.system.now
    0.0
    """

    def __init__(
        self,
        system: System,
        costs: Costs | None,
        *,
        step: float,
        learning: Learning = "continuous",
        rule: Rule = "minimax",
        criterion: Criterion | None = None,
        max_risk: float | None = None,
        resolution: float | None = None,
    ) -> None:
        self._runner = Runner(system, terms_of(costs, rule, criterion, max_risk, resolution, step), learning)

    @property
    def system(self) -> System:
        """The system as last observed, with what earlier cycles have taught."""
        return self._runner.system

    def observe(self, now: float, *, failed: Iterable[str] = (), replaced: Iterable[str] = ()) -> Decision:
        """Move the clock to `now`, at which these components failed or were replaced, and evaluate.

        Parameters
        ----------
        now : float
            The time since start-up, not before the last observation.
        failed, replaced : iterable of str
            The components that failed, and that were replaced, at `now`.

        Returns
        -------
        Decision
            The advice until the next planned evaluation.
        """
        runner = self._runner
        if checks.non_negative(now, "now") < self.system.now:
            raise InputError(f"now = {now:g} is before the last observation at {self.system.now:g}")
        failed = [failed] if isinstance(failed, str) else failed
        replaced = [replaced] if isinstance(replaced, str) else replaced
        runner.record(now, failed, replaced)
        return decision_of(
            self.system, runner.successor(self.system), runner.gap(now), learning=runner.learning == "continuous"
        )

    def renew(self) -> None:
        """Start the next cycle with a new system, keeping what this one taught unless learning is "none"."""
        self._runner.renew()

    def __copy__(self) -> "Policy":
        other = object.__new__(type(self))
        # The runner holds the state that `observe` and `renew` change, so a copy needs its own.
        other.__dict__ = self.__dict__ | {"_runner": copy.copy(self._runner)}
        return other
