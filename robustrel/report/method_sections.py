"""The sections for autopsy records, risk-based timing and shocks."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace

from robustrel.core.errors import RobustrelWarning
from robustrel.io.model.load import Model
from robustrel.report.monitoring_section import monitoring_section
from robustrel.report.parts import PageSection
from robustrel.report.risk_section import risk_section
from robustrel.report.shocks_section import shocks_section
from robustrel.results.statement import texts
from robustrel.wording.method_sections import computation_gave_a_warning


def method_sections(model: Model) -> Iterator[PageSection]:
    """A section for each of [monitoring], [risk] and [shocks] that the model has."""
    for name, build in (("monitoring", monitoring_section), ("risk", risk_section), ("shocks", shocks_section)):
        if name in model.sections:
            yield _with_warnings_as_facts(build, model)


def _with_warnings_as_facts(build: Callable[[Model], PageSection], model: Model) -> PageSection:
    """Build a section, and add the warnings that none of its results holds, such as that a search had not settled.

    A page's reader never sees the terminal, where those warnings go.
    """
    with warnings.catch_warnings(record=True, action="always") as caught:
        section = build(model)
    categories = {str(each.message): each.category for each in caught}
    for message, category in categories.items():
        warnings.warn(message, category, stacklevel=2)
    ours = {message for message, category in categories.items() if issubclass(category, RobustrelWarning)}
    cautions = [computation_gave_a_warning(warning=each) for each in sorted(ours.difference(texts(section.facts)))]
    return replace(section, facts=[*section.facts, *cautions])
