"""Learning from autopsies, sensors and inspections of partly monitored systems (Gåsemyr and Natvig)."""

from robustrel.monitoring.fatal import FatalSet, FatalSets, fatal_sets
from robustrel.monitoring.likelihood import log_likelihood
from robustrel.monitoring.plans import Plan, Situation
from robustrel.monitoring.posterior import Posterior
from robustrel.monitoring.records import Record
from robustrel.monitoring.results import ComponentRate, PosteriorBand, Ranking, Rates
from robustrel.monitoring.simulation import simulate, simulate_replacement
from robustrel.monitoring.study import Study

__all__ = [
    "ComponentRate",
    "FatalSet",
    "FatalSets",
    "Plan",
    "Posterior",
    "PosteriorBand",
    "Ranking",
    "Rates",
    "Record",
    "Situation",
    "Study",
    "fatal_sets",
    "log_likelihood",
    "simulate",
    "simulate_replacement",
]
