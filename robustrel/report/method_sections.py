"""The sections for autopsy records, risk-based timing and shocks."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace

from robustrel.core.errors import RobustrelWarning
from robustrel.io.model.load import Model
from robustrel.report.monitoring_section import monitoring_section
from robustrel.report.parts import PageSection
from robustrel.report.risk_and_shock_sections import risk_section, shocks_section


def method_sections(model: Model) -> Iterator[PageSection]:
    """One section for each of these that the model has."""
    for name, build in (("monitoring", monitoring_section), ("risk", risk_section), ("shocks", shocks_section)):
        if name in model.sections:
            yield _with_cautions(build, model)


def _with_cautions(build: Callable[[Model], PageSection], model: Model) -> PageSection:
    """A page's reader never sees the terminal, so warnings about accuracy go into the section as well."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        section = build(model)
    distinct = {str(each.message): each.category for each in caught}
    for text, category in distinct.items():
        warnings.warn(text, category, stacklevel=2)
    cautions = [f"Caution: {text}." for text, category in distinct.items() if issubclass(category, RobustrelWarning)]
    return replace(section, paragraphs=[*section.paragraphs, *cautions])
