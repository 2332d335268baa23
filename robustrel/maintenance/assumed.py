"""What an answer on costs takes for granted."""

from robustrel.results.statement import Statement
from robustrel.system.system import System, outage_assumptions
from robustrel.wording.assumptions import only_the_first_outage_is_priced


def cost_assumptions(system: System) -> tuple[Statement, ...]:
    """Those of any answer on the first outage, and what is priced."""
    return (*outage_assumptions(system), *what_is_priced(system))


def what_is_priced(system: System) -> tuple[Statement, ...]:
    """For a system with repair or tests: that those cost nothing here."""
    return (only_the_first_outage_is_priced(),) if any(each.repair for each in system.types.values()) else ()
