"""The section on autopsy and monitoring records."""

from robustrel import plot
from robustrel.io.model.load import Model
from robustrel.report.opening import RECORDS
from robustrel.report.parts import Answer, PageSection, chart
from robustrel.report.system_sections import chance_sentence
from robustrel.results.result import table_of


def monitoring_section(model: Model) -> PageSection:
    posterior = model.monitoring.posterior(rng=0)
    band = posterior.reliability()
    said = f"{'The sections on the system also use' if model.informed else 'Only this section uses'} these records."
    wears = any(posterior.rates[name].shape != 1 for name in posterior.rates)
    quantity = "characteristic life at the mean rate" if wears else "mean failure rate"
    charts = [
        chart(
            lambda ax: plot.rates(posterior.rates, ax),
            f"The {quantity} of each component, given the records.",
            rows=len(posterior.rates) + 2,
        ),
        chart(lambda ax: plot.band(band, ax), "A new system, given the records."),
    ]
    chance = chance_sentence(band, 0, asked=False)
    said_first = f"By the autopsy and monitoring records, for a new system, t{chance[1:]}"
    others = "on the system use them too" if model.informed else "leave those records out; inform = true would use them"
    answer = Answer(RECORDS, [said_first, f"The other answers {others}."])
    return PageSection(
        "Autopsy and monitoring records", [said], None, charts, [table_of(posterior), table_of(band)], answer
    )
