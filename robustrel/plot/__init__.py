"""Figures. Each function draws on `ax`, or on new axes, and returns them. Matplotlib loads on first use."""

from robustrel.plot.bands import band, prior_and_posterior
from robustrel.plot.conflicts import conflict
from robustrel.plot.costs import decision
from robustrel.plot.policies import fleet, replay, simulation
from robustrel.plot.rankings import importance, options
from robustrel.plot.signatures import signature

__all__ = [
    "band",
    "conflict",
    "decision",
    "fleet",
    "importance",
    "options",
    "prior_and_posterior",
    "replay",
    "signature",
    "simulation",
]
