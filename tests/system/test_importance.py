import itertools

import numpy as np
import pytest
from hypothesis import given, settings

import robustrel as rr
from robustrel.report import system_sections
from robustrel.structure import module_signature
from tests import oracle
from tests.support import ROOT, brake, load, reference


def enumerated(model, time, name):
    critical = culprit = failure = 0
    for alive, (probability,) in oracle.state_probabilities(model, [time]).items():
        hangs = oracle.works(model, {*alive, name}) and not oracle.works(model, set(alive) - {name})
        critical += hangs * probability
        culprit += (hangs and name not in alive) * probability
        failure += (not oracle.works(model, alive)) * probability
    return critical, culprit / failure


@settings(max_examples=6)
@given(oracle.models(general=True))
def test_a_single_prior_matches_enumeration(model):
    precise, time = oracle.member(model, np.random.default_rng(0)), oracle.some_times(model)[2]
    found = rr.importance(load(precise).system, time)
    for name in found.birnbaum:
        assert (found.birnbaum[name].low, found.criticality[name].high) == pytest.approx(
            enumerated(precise, time, name), abs=1e-9
        )


@settings(max_examples=4)
@given(oracle.models())
def test_bounds_hold_every_prior(model):
    time, rng = oracle.some_times(model)[2], np.random.default_rng(0)
    found = rr.importance(load(model).system, time)
    for precise in [oracle.member(model, rng, corner) for corner in (True, False) * 3]:
        for name in found.birnbaum:
            for value, (low, high) in zip(
                enumerated(precise, time, name), (found.birnbaum[name], found.criticality[name]), strict=True
            ):
                assert low - 1e-8 <= value <= high + 1e-8


def test_the_share_is_the_narrowing_from_a_precise_prior():
    model = reference("brake")["case1"]["model"]
    model["types"]["P"] |= {"mean_life": 3.5, "strength": 5.5}
    wide, narrow = (each.system.reliability([10]).imprecision[0] for each in (brake("case1"), load(model)))
    assert rr.importance(brake("case1").system, 10, components="M").imprecision_share["P"] == pytest.approx(
        1 - narrow / wide
    )


def test_a_large_system_shortlists_its_weakest_links():
    types = {f"E{i}": rr.ComponentType(f"E{i}", rr.ConstantProbability(1e-9 * (i + 1))) for i in range(40)}
    found = rr.importance(rr.System(rr.Structure.from_blocks({"series": list(types)}), types))
    assert (list(found.criticality)[:2], found.left_out) == (["E39", "E38"], 28)
    assert found.criticality["E39"].low == pytest.approx(40 / 820, rel=1e-5)


def test_bounds_over_modules_are_the_extremes_of_the_corners():
    """A bridge whose links are single units and votes. With known probabilities, every corner can be enumerated."""
    ranges = {"A": (0.1, 0.6), "B": (0.2, 0.3), "C": (0.05, 0.9), "D": (0.3, 0.7), "E": (0.01, 0.5)}
    links = {name: name for name in "ACD"} | {
        "B": {"parallel": ["B1", "B2"]},
        "E": {"at_least": 2, "of": ["E1", "E2", "E3"]},
    }
    structure = rr.Structure.from_blocks(
        {"parallel": [{"series": [links[name] for name in path]} for path in ("AB", "CD", "AED", "CEB")]}
    )
    types = {
        name: rr.ComponentType([f"{name}*"], rr.DemandPrior(failure_probability=ends, strength=np.inf))
        for name, ends in ranges.items()
    }
    found, names = rr.importance(rr.System(structure, types), 1, components=list("ACD")), structure.components
    states = np.array(list(itertools.product((False, True), repeat=len(names))))
    down = np.array([not structure.works(itertools.compress(names, failed)) for failed in states])
    for name in "ACD":
        own, measures = states[:, names.index(name)], []
        for corner in itertools.product(*ranges.values()):
            chances = np.array([corner["ABCDE".index(unit[0])] for unit in names])
            weights = np.where(states, chances, 1 - chances).prod(axis=1)
            whole, given, without = (np.average(down, weights=weights * kept) for kept in (1, own, ~own))
            measures.append([given - without, 1 - without / whole, given / whole])
        bounds = [found.birnbaum[name], found.criticality[name], found.risk_achievement_worth[name]]
        assert np.array(bounds) == pytest.approx(np.transpose([np.min(measures, 0), np.max(measures, 0)]), rel=1e-9)


def test_units_are_a_module_only_if_they_act_as_a_whole():
    vote = rr.Structure.from_blocks({"series": ["X", {"at_least": 2, "of": ["A", "B", "C"]}, "Y"]}).compiled
    assert module_signature(vote, (("A", "B"), ("C",)))[0].tolist() == [0, 0, 0, 1, 1, 1]
    assert module_signature(vote, (("A", "B"),)) is None
    assert module_signature(vote, (("X", "A"),)) is None


@pytest.mark.filterwarnings("ignore:.*no path from s to t")
def test_the_pipe_that_a_network_of_forty_types_hangs_on():
    """It is in series with the rest, so its Birnbaum importance is the reliability of the rest."""
    system, time = rr.load(ROOT / "tests/cases/extremes/forty_types.toml").system, 0.5
    found = rr.importance(system, time, components=["P-136"])
    whole, own = system.reliability([time]), system.component("P-136").reliability([time])
    assert found.birnbaum["P-136"] == pytest.approx((*whole.lower / own.lower, *whole.upper / own.upper), rel=1e-7)


def test_the_advice_says_when_no_test_of_that_type_can_show_the_target(run):
    model = rr.load(path := ROOT / "tests/cases/advice/drone.toml")
    plan = rr.plan(model.system, model.target, type="lift motor")
    found = run("importance", path, "--time", "97 minutes", "--components", "camera", "--json").json
    assert (found["test_next"], found["out_of_reach"]["shown"]) == ("lift motor", pytest.approx(plan.shown))
    assert plan.size is None
    assert found["text"].startswith(plan.sentence)
    band = model.system.reliability([model.target.time])
    section = system_sections.testing_section(model.system, band, model.target, has_tree=False, over=None)
    assert found["text"] == " ".join(fact.text for fact in section.facts)
    for target in (None, rr.Target(0.03, time=model.target.time), rr.Target(0.02)):
        other = rr.importance(model.system, model.target.time, components=[], target=target)
        assert (other.out_of_reach, other.sentence[:25]) == (None, "Test type lift motor next")


def test_units_of_a_module_with_two_ages_match_enumeration():
    model = {
        "structure": {"path_sets": [["X", "A", "B"], ["X", "A", "C"], ["X", "D"]]},
        "types": {
            "T": {"components": list("ABCD"), "shape": 2, "mean_life": 4, "strength": 2},
            "X": {"components": ["X"], "shape": 1.5, "mean_life": 9, "strength": 3},
        },
        "state": {"now": 2, "failed": {"D": 1}, "replaced": {"D": 1.5}},
    }
    found = rr.importance(load(model).system, 3)
    for name in "ABCD":
        assert (found.birnbaum[name].low, found.criticality[name].low) == pytest.approx(enumerated(model, 3, name))
