"""Against values computed independently for the paper's example."""

import pytest

from tests.shocks.cases import KNOWN, PAPER, REFERENCE, under

UPDATES = [
    pytest.param(row, update, id=f"{row['prior']}-{row['periods_observed']}-{update}")
    for row in REFERENCE["bayes"]
    for update in ("exact", "paper")[: 1 + bool(row["periods_observed"])]
]


def test_known_parameters_match_the_erlang_series():
    rows = REFERENCE["known"]["values"]
    band = KNOWN.cost_rate([row["M"] for row in rows])
    assert band.lower.tolist() == band.upper.tolist()
    assert band.upper == pytest.approx([row["correct"]["L"] for row in rows], abs=2e-5)


def test_known_optimum():
    best, expected = KNOWN.best_threshold(), REFERENCE["known"]["optimum_correct"]
    assert best.threshold == pytest.approx(expected["M"], abs=1e-3)
    assert best.cost_rate == pytest.approx((expected["L"],) * 2, abs=2e-5)


def test_the_probabilities_of_each_inspection_add_up_to_the_cycle():
    expected = next(row["correct"] for row in REFERENCE["known"]["values"] if row["M"] == 8.4)
    chances = KNOWN.replacements(8.4)
    either = chances.preventive.upper + chances.corrective.upper
    assert either.sum() == pytest.approx(1, abs=1e-6)
    assert either @ chances.preventive.times == pytest.approx(expected["E_length"], abs=1e-5)
    assert chances.corrective.upper.sum() == pytest.approx(expected["P_corrective"], abs=2e-6)


@pytest.mark.parametrize(("row", "update"), UPDATES)
def test_costs_under_the_priors(row, update):
    expected = row.get(f"update_{update}") or row["no_learning"]
    band = under(row["prior"], update).as_of(row["periods_observed"]).cost_rate([expected["M"], row["published"]["M"]])
    assert band.upper == pytest.approx([expected["L"], expected["L_at_published_M"]], abs=0.01)


def test_the_log_is_the_papers():
    assert [list(period.sizes) for period in PAPER.log] == REFERENCE["bayes_inputs"]["shock_sizes_by_period"]
