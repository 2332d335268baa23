"""The section on autopsy and monitoring records."""

from robustrel import plot
from robustrel.io.model.load import Model
from robustrel.report.parts import PageSection, chart
from robustrel.results.result import tables_for_people
from robustrel.wording import autopsies as say


def monitoring_section(model: Model) -> PageSection:
    """What the records teach about each rate, and about a new system."""
    posterior = model.monitoring.posterior(rng=0)
    rates, band = posterior.rates, posterior.reliability()
    caption = say.caption_of_learnt_rates(as_lives=any(rates[name].shape != 1 for name in rates))
    charts = [
        chart(lambda ax: plot.rates(rates, ax), caption.text, rows=len(rates) + 2),
        chart(lambda ax: plot.band(band, ax), say.caption_of_new_system_by_the_records().text),
    ]
    chance = [fact for fact in band.facts if fact.role == "answer"]
    use = say.records_inform_other_answers() if model.informed else say.other_answers_leave_records_out()
    return PageSection(
        "Autopsy and monitoring records",
        charts=charts,
        tables=[*tables_for_people(posterior), *tables_for_people(band)],
        facts=[*chance, *posterior.facts, use],
    )
