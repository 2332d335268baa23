"""What is said about a system follows from its numbers."""

import html
import math
import re
import tomllib
import warnings

import numpy as np
import pytest
from scipy import stats

import robustrel as rr
from tests import oracle
from tests.support import ROOT, load

CASES = ROOT / "tests" / "cases" / "answers"

pytestmark = pytest.mark.filterwarnings("ignore::robustrel.PriorDataConflictWarning", "ignore::robustrel.ShapeWarning")


def case(name):
    return tomllib.loads((CASES / f"{name}.toml").read_text())


def report(run, tmp_path, name, time):
    assert run("report", CASES / f"{name}.toml", "--times", time, "-o", tmp_path / "page.html").code == 0
    return html.unescape((tmp_path / "page.html").read_text("utf-8"))


@pytest.mark.parametrize("flags", [["--type", "T"], ["--component", "A"]])
def test_the_expert_alone_has_no_data_even_for_an_independent_type(run, flags):
    found = run("bounds", CASES / "independent_prior.toml", "--prior", *flags, "--times", 5, "--json").json
    assert found["lower"] == pytest.approx([(20 / 25) ** 3], rel=1e-9)


def test_a_system_rebuilt_from_the_types_without_data_has_none():
    bare = load(case("independent_prior")).system.without_data()
    assert rr.System(bare.structure, bare.types).reliability([5]).lower == bare.reliability([5]).lower


def test_a_failure_rate_warns_of_its_higher_mean(run):
    found = run("bounds", CASES / "rate_inflated.toml", "--times", 1000, "--type", "a", "--json")
    assert found.json["failure_upper"] == pytest.approx([1 - 1.001**-2])
    assert len(re.findall("warning: .*the mean rate is 1.2 to 2 times", found.err)) == 1


@pytest.mark.parametrize(("strength", "warns"), [(9.9, True), ((5, 50), True), (10, False), (math.inf, False)])
def test_the_warning_starts_above_ten_percent(strength, warns):
    with warnings.catch_warnings(record=True, action="always") as caught:
        rr.System(
            rr.Structure.from_blocks("A"), {"A": rr.ComponentType("A", rr.PriorSet(failure_rate=1, strength=strength))}
        )
    assert bool(caught) == warns


def test_the_shortlist_keeps_the_most_critical_component(run):
    first = run("importance", CASES / "shortlist.toml", "--time", 7, "--json").json["components"][0]
    assert (first["component"], first["criticality"]) == ("pump", pytest.approx([0.04018, 0.24052], rel=1e-3))


def large_model(seed):
    """Over thirty units in stages, of types with very different sets, some of whose units share a vague rate."""
    rng = np.random.default_rng(seed)
    sizes = rng.integers(1, 4, 21)
    stages = [[f"{rng.choice(list('ABC'))}{i}_{j}" for j in range(size)] for i, size in enumerate(sizes)]
    types = {
        name: {
            "components": [f"{name}*"],
            "shape": 2,
            "mean_life": [life := float(rng.uniform(8, 30)), life * float(rng.choice([1, 1.2, 4]))],
            "strength": float(rng.choice([0.3, 2, 50])),
        }
        for name in "ABC"
    }
    return {"structure": {"blocks": {"series": [{"parallel": stage} for stage in stages]}}, "types": types}


def test_the_shortlist_holds_the_twelve_highest_of_all():
    system = load(large_model(1)).system
    short, whole = (rr.importance(system, 2, components=names) for names in (None, "*"))
    assert short.left_out > 18
    highs = [[ends.high for ends in each.criticality.values()] for each in (short, whole)]
    assert highs[0] == pytest.approx(highs[1][:12], rel=1e-6)


def test_a_pair_that_shares_a_vague_rate_outranks_units_that_would_beat_an_independent_one():
    # The pair's rate is nearly exponential, so it fails with the chance 2 q²; the others with 1.2 q² to 1.6 q².
    pair = rr.ComponentType(["A", "B"], rr.PriorSet(shape=1, mean_life=1e6, strength=1e-3))
    singles = {f"E{i}": rr.ComponentType(f"E{i}", rr.ConstantProbability(1.2e-6 + 1e-8 * i)) for i in range(40)}
    structure = rr.Structure.from_blocks({"series": [*singles, {"parallel": ["A", "B"]}]})
    assert list(rr.importance(rr.System(structure, singles | {"pair": pair}), 1).criticality)[:2] == ["A", "B"]


@pytest.mark.parametrize("name", ["test_next_known", "test_next_shape_range"])
def test_the_type_to_test_is_one_that_a_test_narrows(run, tmp_path, name):
    assert "Test type B next" in report(run, tmp_path, name, 3)


def test_the_promised_narrowing_is_what_those_lives_give():
    model = case("test_next_shape_range")
    before = rr.importance(load(model).system, 3)
    hazards = stats.expon.ppf((np.arange(20) + 0.5) / 20)
    # The central prior has the mean life 9 and the strength 3.
    scale = (9 / math.gamma(1.5)) ** 2
    model["types"]["B"]["failures"] = np.sqrt(scale * hazards / hazards.mean()).tolist()
    after = load(model).system.reliability([3]).imprecision[0]
    assert before.test_narrowing["B"] == pytest.approx(1 - after / before.imprecision)
    assert f"by {before.test_narrowing['B']:.0%}" in before.sentence


@pytest.mark.parametrize(
    ("change", "words"),
    [({"mean_life": 9, "strength": 1}, "no width"), ({"strength": math.inf}, "known"), ({"strength": 1e6}, "than 1%")],
)
def test_no_test_is_advised_where_none_would_help(change, words):
    model = case("conflict_mild")
    model["types"]["A"] |= change
    found = rr.importance(load(model).system, 5)
    assert (found.test_next, words in found.sentence) == (None, True)


def test_the_width_of_a_band_is_not_called_all_that_is_unknown(run, tmp_path):
    page = report(run, tmp_path, "zero_width", 1000)
    assert "what is not known" not in page
    assert "only how far those cases disagree" in page


def test_lives_near_the_experts_range_are_consistent(run):
    (row,) = run("conflict", CASES / "conflict_mild.toml", "--json").json["conflicts"]
    assert (row["direction"], row["level"], row["contradicts"]) == ("early", "mild", False)
    assert "is consistent with the expert" in row["sentence"]
    for command in ("conflict", "bounds"):
        assert "fails earlier" not in "".join(run(command, CASES / "conflict_mild.toml")[1:])


def test_the_expert_is_not_blamed_for_a_conflict_with_the_life_data(run):
    found = run("conflict", CASES / "conflict_state_sentence.toml").out
    assert "in the running system than the life data suggest" in found
    assert "consistent with the expert alone" in found


@pytest.mark.parametrize("seed", range(12))
def test_a_conflict_is_laid_at_the_door_of_whoever_finds_the_lives_unlikely(seed):
    model = oracle.random_model(seed)
    system = load(model).system
    alone = system.without_data().observe(system.now, system.state.failed).conflict(alpha=0.3)
    by_the_expert = {row.type: row.contradicts for row in alone}
    found = system.conflict(alpha=0.3)
    for row in found:
        unlikely = row.tail_probability is not None and row.tail_probability.low < 0.3
        assert bool(re.search("fails earlier|lasts longer", row.sentence)) == unlikely
        if row.source == "state":
            blamed = re.search("than the expert|the expert together|conflicts with the expert", row.sentence)
            assert bool(blamed) == by_the_expert[row.type]
    quiet = not any(row.contradicts for row in [*found, *alone]) and not found.doubts
    assert ("Nothing contradicts" in repr(found)) == (quiet and len(found) > 0)
