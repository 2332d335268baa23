"""Risk-based timing of maintenance: barriers, the consequences of their failures, and the cheapest safe time."""

from robustrel.risk.model import RiskModel
from robustrel.risk.parts import Component, Inspection, Subsystem
from robustrel.risk.results import RiskBand, Scenarios, Timing
from robustrel.risk.tree import Branch

__all__ = ["Branch", "Component", "Inspection", "RiskBand", "RiskModel", "Scenarios", "Subsystem", "Timing"]
