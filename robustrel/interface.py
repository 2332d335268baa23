"""The public names of `robustrel`, which loads them from here on first use."""

from robustrel import examples, plot
from robustrel.core.errors import (
    InputError,
    PriorDataConflictWarning,
    RobustrelError,
    RobustrelWarning,
    ShapeWarning,
    TooLargeError,
)
from robustrel.core.interval import Interval
from robustrel.core.version import __version__
from robustrel.io.logs.fleet import read_fleet_log
from robustrel.io.model.load import Model, load, top_gates
from robustrel.io.model.writer.save import save
from robustrel.laws.common_cause.factors import CommonCause
from robustrel.laws.constant_rate.prior import RatePrior
from robustrel.laws.demand.prior import DemandPrior
from robustrel.laws.elicit import elicit
from robustrel.laws.known.opinions import ConstantProbability, KnownWeibull
from robustrel.laws.observed import Observed
from robustrel.laws.pointwise.prior import SurvivalPrior
from robustrel.laws.repair.terms import Repair
from robustrel.laws.weibull.elicit.solve import Elicitation
from robustrel.laws.weibull.prior import PriorSet, ShapePrior
from robustrel.lifedata.fit import WeibullFit, fit_weibull
from robustrel.lifedata.lives import LifeData, read_life_data
from robustrel.lifedata.nonparametric import SurvivalCurve, survival_curve
from robustrel.maintenance.advice.cost_band import CostBand, cost_rate
from robustrel.maintenance.advice.decision import Decision, decide
from robustrel.maintenance.costs import Costs, ReplacementCosts
from robustrel.maintenance.fleet.fleet import Fleet, FleetLog, History, fleet
from robustrel.maintenance.parts.replacement import ReplacementOptions, what_to_replace
from robustrel.maintenance.simulation.outcomes import Simulation
from robustrel.maintenance.simulation.policy import Policy
from robustrel.maintenance.simulation.replay import Replay, replay
from robustrel.maintenance.simulation.simulation import simulate
from robustrel.report.page import write_report
from robustrel.results.band import Band
from robustrel.structure import Signature, Structure
from robustrel.system.evaluation.conflict import Conflict, ConflictReport
from robustrel.system.evaluation.outer import OuterBand
from robustrel.system.evaluation.reliability import ReliabilityBand
from robustrel.system.evaluation.shapes import ShapeWeights
from robustrel.system.model.types import ComponentType
from robustrel.system.questions.availability import availability
from robustrel.system.questions.availability_result import Availability
from robustrel.system.questions.credible import CredibleInterval, credible_interval
from robustrel.system.questions.cut_sets import LeadingCutSets, leading_cut_sets
from robustrel.system.questions.importance import Importance, importance
from robustrel.system.questions.plan import TestPlan, plan
from robustrel.system.questions.target import Judgement, Target, judge
from robustrel.system.questions.what_if import WhatIf, what_if
from robustrel.system.system import System

__all__ = [
    "Availability",
    "Band",
    "CommonCause",
    "ComponentType",
    "Conflict",
    "ConflictReport",
    "ConstantProbability",
    "CostBand",
    "Costs",
    "CredibleInterval",
    "Decision",
    "DemandPrior",
    "Elicitation",
    "Fleet",
    "FleetLog",
    "History",
    "Importance",
    "InputError",
    "Interval",
    "Judgement",
    "KnownWeibull",
    "LeadingCutSets",
    "LifeData",
    "Model",
    "Observed",
    "OuterBand",
    "Policy",
    "PriorDataConflictWarning",
    "PriorSet",
    "RatePrior",
    "ReliabilityBand",
    "Repair",
    "ReplacementCosts",
    "ReplacementOptions",
    "Replay",
    "RobustrelError",
    "RobustrelWarning",
    "ShapePrior",
    "ShapeWarning",
    "ShapeWeights",
    "Signature",
    "Simulation",
    "Structure",
    "SurvivalCurve",
    "SurvivalPrior",
    "System",
    "Target",
    "TestPlan",
    "TooLargeError",
    "WeibullFit",
    "WhatIf",
    "__version__",
    "availability",
    "cost_rate",
    "credible_interval",
    "decide",
    "elicit",
    "examples",
    "fit_weibull",
    "fleet",
    "importance",
    "judge",
    "leading_cut_sets",
    "load",
    "plan",
    "plot",
    "read_fleet_log",
    "read_life_data",
    "replay",
    "save",
    "simulate",
    "survival_curve",
    "top_gates",
    "what_if",
    "what_to_replace",
    "write_report",
]
