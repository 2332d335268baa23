"""Every feature goes through every command: it is answered and matters, or the table of needs refuses it."""

import json
import re

import pytest

from tests.combinations import COMMANDS, FEATURES, predicted_refusals, run_command, write_files

MOST_REFUSED = 35

SAYS_IT_IS_NOT_USED = {
    ("history", "simulate"): "simulation_ignores_the_state",
    ("history", "fleet"): "fleet_ignores_the_state",
}
"""The kind of the statement that says so."""

CANNOT_MATTER = {
    **{
        (feature, "conflict"): "with no data and no history, nothing can contradict the expert"
        for feature in FEATURES.keys() - {"history", "inform", "confidence"}
    },
    **{
        ("confidence", command): "it belongs to the target, which this does not judge"
        for command in ("replay", "simulate", "fleet")
    },
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("combinations")
    write_files(path)
    return path


@pytest.fixture(scope="module")
def answer(folder):
    """Runs a command on a model, and only once: many features share the model without them."""
    runs = {}

    def run(model, command):
        key = json.dumps(model), command
        if key not in runs:
            runs[key] = run_command(folder, model, command)
        return runs[key]

    return run


def figures(out, feature, command):
    """The answer without its words and its echo of the priors, which could differ while the feature is ignored.

    The verdict on the target, which most commands add, counts only for the feature that belongs to the target.
    """
    left_out = ("facts", "assumptions") if feature == "confidence" else ("facts", "assumptions", "target")
    if command == "report":
        return [float(number) for number in re.findall(r"\d+\.\d+", out)]

    def leaves(value):
        if isinstance(value, dict):
            kept = (key for key in value if key not in left_out and not key.endswith("priors"))
            return [leaf for key in kept for leaf in leaves(value[key])]
        if isinstance(value, list):
            return [leaf for each in value for leaf in leaves(each)]
        return [] if isinstance(value, str) or value is None else [float(value)]

    return leaves(json.loads(out))


def test_few_combinations_are_refused(folder):
    assert (len(FEATURES), len(COMMANDS)) == (21, 16)
    refused = {(feature, command) for feature in FEATURES for command in predicted_refusals(folder, feature)}
    assert len(refused) <= MOST_REFUSED


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::robustrel.RobustrelWarning")
@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("feature", FEATURES)
def test_a_feature_is_refused_by_the_table_or_matters(feature, command, folder, answer):
    cell, run = (feature, command), answer(FEATURES[feature].model, command)
    if refusal := predicted_refusals(folder, feature).get(command):
        assert run.code == 2
        assert refusal in " ".join(run.err.split())
        return
    assert run.code == 0, run.err
    without = answer(FEATURES[feature].without, command)
    assert without.code == 0, without.err
    is_the_same = figures(run.out, feature, command) == pytest.approx(figures(without.out, feature, command), rel=1e-6)
    if cell in SAYS_IT_IS_NOT_USED:
        kinds, others = ([fact["kind"] for fact in json.loads(each.out)["facts"]] for each in (run, without))
        assert SAYS_IT_IS_NOT_USED[cell] in set(kinds) - set(others)
    assert is_the_same == (cell in SAYS_IT_IS_NOT_USED or cell in CANNOT_MATTER), CANNOT_MATTER.get(cell)
