"""How the readers tell the user what they made of a file."""

import logging
import warnings

from robustrel.core.errors import RobustrelWarning
from robustrel.results.statement import Statement


def note(fact: Statement) -> None:
    """Log a statement. The record's `msg` is the statement itself, so a handler can see its role and values."""
    logging.getLogger("robustrel").info(fact)


def warn(fact: Statement) -> None:
    """Warn that a file may not say what its author meant."""
    warnings.warn(fact.text, RobustrelWarning, stacklevel=2)
