"""The first outage on the general route: against reference values, the fast route, plain chains and a simulation."""

import itertools
import math
import tomllib
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.special import roots_genlaguerre
from scipy.stats import gamma

import robustrel as rr
from robustrel.system.evaluation.general import cluster, ties
from robustrel.system.evaluation.general.forecast import outage_forecast
from robustrel.system.evaluation.reliability import reliability_band, widened
from robustrel.system.model.pools import pools_of
from tests.support import load, reference, write_model
from tests.system.discrete_events import simulate
from tests.test_listed_cases import assert_contains

INF = math.inf
PAIR, VOTE = {"parallel": ["A", "B"]}, {"at_least": 2, "of": ["A", "B", "C"]}
TRAINS = {"parallel": [{"series": ["P1", "V1"]}, {"series": ["P2", "V2"]}]}


def kind(components, rate, strength=INF, **keys):
    return {"components": list(components), "mean_rate": rate, "strength": strength} | keys


def system(blocks, **types):
    return load({"structure": {"blocks": blocks}, "types": types}).system


def trains(strength=INF, **pump):
    pumps, valves = kind(["P*"], 1e-4, strength, repair_time=24), kind(["V*"], 2e-5, strength, repair_time=8)
    return system(TRAINS, pump=pumps | pump, valve=valves)


def failing(band):
    return np.array([band.failure_lower, band.failure_upper])


def on_the_general_route(built):
    return outage_forecast(built.structure, pools_of(built.types, known=True), built.state, list(built.types))


def absorbed(moves, start, time):
    """The chance of having left the listed states. `moves` has the rate of each (from, to)."""
    states = [*dict.fromkeys(state for state, _ in moves), None]
    generator = np.zeros((len(states), len(states)))
    for (before, after), rate in moves.items():
        generator[states.index(before), states.index(after) if after in states else -1] += rate
    return expm((generator - np.diag(generator.sum(axis=1))) * time)[states.index(start), -1]


def repaired_moves(structure, rates, repair_times):
    """The chain on the sets of units that are down."""
    sets = (down for size in range(len(rates)) for down in itertools.combinations(rates, size))
    return {
        (down, down ^ {unit}): 1 / repair_times[unit] if unit in down else rates[unit]
        for down in map(frozenset, sets)
        for unit in rates
        if structure.works(down)
    }


@pytest.mark.parametrize("case", reference("repaired"), ids=lambda case: case["name"])
def test_the_reference_cases(case, tmp_path, run):
    path = write_model(tmp_path, tomllib.loads("\n".join(case["model"])))
    found, expected = run(case["arguments"][0], path, *case["arguments"][1:], "--json").json, dict(case["expect"])
    for row in expected.pop("components", []):
        (own,) = (each for each in found["components"] if each["component"] == row["component"])
        assert_contains(own, row, case["relative_tolerance"])
    assert_contains(found, expected, case["relative_tolerance"])


def with_a_closed_form(seed):
    """Modules in series that the fast route takes, with ranges, data, common causes and perhaps a history."""
    rng = np.random.default_rng(seed)
    blocks, types = [], {}
    for name in "XYZ"[: rng.integers(1, 4)]:
        units, way = [f"{name}{i}" for i in range(rng.integers(2, 5))], rng.integers(7)
        need, rate = int(rng.integers(1, len(units))), float(rng.uniform(0.01, 0.1))
        keys = [{}, {"repair_time": [0.3, 0.6]}, {"test_interval": 1.5}, {}, {"repair_time": 0.4}, {}, {}][way]
        types[name] = kind(units, [rate, 2 * rate], [[0.7, 4], [20, 400], INF][rng.integers(3)], **keys)
        blocks.append({"at_least": need, "of": units})
        if way in (3, 4):
            blocks[-1] = {"standby": units, "need": need, "start_failure": [0.02, 0.1]}
        if way == 5:
            types[name] = {"components": units, "failure_probability": [rate, 2 * rate], "strength": [1, 5]}
        elif way == 6:
            blocks[-1] = {"series": units}
            types[name] |= {"test_interval": 1.1, "repair_time": 0.2, "diagnostic_coverage": 0.5, "test_coverage": 0.8}
        if rng.random() < 0.5:
            alphas = {"alpha": [0.8, *[0.2 / (len(units) - 1)] * (len(units) - 1)]}
            types[name]["common_cause"] = alphas if way in (0, 5) else {"beta": [0.05, 0.2]}
    built = system({"series": blocks}, **types)
    failed = {"X0": 1.0} if built.structure.works(["X0"]) else {}
    replaced = {"X0": 3.5} if rng.random() < 0.5 and "failure_probability" not in types["X"] else {}
    return built.observe(4, failed, replaced=replaced) if seed % 2 else built


@pytest.mark.parametrize("seed", range(30))
def test_the_two_routes_agree(seed):
    built = with_a_closed_form(seed)
    times = built.now + np.array([0, 0.01, 2, 25])
    general = reliability_band(on_the_general_route(built), times, "")
    assert failing(general) == pytest.approx(failing(built.reliability(times)), rel=1e-5, abs=1e-30)


@pytest.mark.parametrize("keys", [{}, {"shape": [1.5, 2.5]}, {"common_cause": {"beta": 0.2}}])
def test_the_two_routes_agree_on_lives_that_wear(keys):
    wearing = {"components": list("ABC"), "shape": 2, "mean_life": [8, 10], "strength": [2, 4]} | keys
    built, times = system(VOTE, T=wearing).observe(3, {"A": 1}, replaced={"A": 2}), np.array([3.5, 6, 12])
    forecast = on_the_general_route(built)
    (least, most), exact = failing(widened(reliability_band(forecast, times, ""), forecast)), built.reliability(times)
    assert (least < exact.failure_lower).all()
    assert (most > exact.failure_upper).all()
    assert np.array([least, most]) == pytest.approx(failing(exact), rel=0.12)


def five_ways(structure, folder):
    """Blocks, edges, cut sets, path sets and a fault tree."""
    cuts, paths = (
        [list(each) for each in sets] for sets in (structure.minimal_cut_sets(), structure.minimal_path_sets())
    )
    gates = "".join(
        f'<define-gate name="g{i}"><and>{"".join(f"<basic-event name={unit!r}/>" for unit in cut)}</and></define-gate>'
        for i, cut in enumerate(cuts)
    )
    top = "".join(f'<gate name="g{i}"/>' for i in range(len(cuts)))
    events = "".join(
        f'<define-basic-event name="{u}"><float value="0.1"/></define-basic-event>' for u in structure.components
    )
    tree = f'<define-gate name="top"><or>{top}</or></define-gate>{gates}{events}'
    (folder / "tree.xml").write_text(f'<opsa-mef><define-fault-tree name="t">{tree}</define-fault-tree></opsa-mef>')
    yield from ({"cut_sets": cuts}, {"path_sets": paths}, {"fault_tree": str(folder / "tree.xml")})
    yield {"blocks": {"parallel": [{"series": path} for path in paths]}}


LAYOUTS = {
    "two pairs": ["s -> A -> C -> t", "s -> B -> D -> t", "A -> D", "B -> C"],
    "trains": ["s -> A -> C -> t", "s -> B -> D -> t"],
    "a ladder": ["s -> A -> C -> t", "s -> B -> D -> t", "A -> D"],
}


@pytest.mark.filterwarnings("ignore::robustrel.RobustrelWarning")
@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("keys", [{"repair_time": 0.3}, {"test_interval": 1, "common_cause": {"beta": 0.1}}])
def test_the_five_ways_of_stating_a_structure_give_one_answer(layout, keys, tmp_path):
    types = {"first": kind("AB", [0.05, 0.1], [1, 3], **keys), "second": kind("CD", 0.08, 2, repair_time=0.5)}

    def answers(structure):
        built = load({"structure": structure, "types": types}).system
        criticality = rr.importance(built, 5, components=["A", "D"]).criticality
        mean = rr.availability(built, 5, times=[5]).mean_unavailability
        return [*failing(built.reliability([1, 5])).ravel(), *criticality["A"], *criticality["D"], *mean]

    expected = answers({"edges": LAYOUTS[layout]})
    for structure in five_ways(rr.Structure.from_edges(LAYOUTS[layout]), tmp_path):
        assert answers(structure) == pytest.approx(expected, rel=1e-6)


def random_blocks(rng, names):
    if len(names) == 1:
        return str(names[0])
    parts = [random_blocks(rng, part) for part in np.array_split(names, rng.integers(2, min(len(names), 3) + 1))]
    return {"at_least": int(rng.integers(1, len(parts) + 1)), "of": parts}


def random_type(rng, units):
    """Of any kind that the discrete-event simulation knows."""
    way, strength = rng.integers(9), [1.0, 3.0, INF][rng.integers(3)]
    if way == 0:
        return {"components": units, "failure_probability": 0.2, "strength": INF}
    if way == 1:
        life = {"shape": float(rng.choice([0.7, 2, 3.5])), "scale": float(rng.uniform(4, 12)), "strength": strength}
        stated = {"components": units} | life | [{}, {"repair_time": 0.7}, {"test_interval": 2.2}][rng.integers(3)]
    else:
        upkeep = [
            {},
            {"repair_time": 0.6},
            {"test_interval": 3.0, "first_test": {units[0]: 1.2}},
            {"test_interval": 2.0, "repair_time": 0.5, "diagnostic_coverage": 0.5, "test_coverage": 0.8},
            {"test_interval": 4.0, "partial_test_interval": 1.0, "partial_test_coverage": 0.6},
            {"initiating": True},
            {"repair_time": 1.0, "diagnostic_coverage": 0.7},
        ]
        stated = kind(units, float(rng.uniform(0.03, 0.2)), strength, **upkeep[way - 2])
    if len(units) > 1 and rng.random() < 0.5:
        stated["common_cause"] = {"alpha": [0.7, 0.2, 0.1]} if len(units) == 3 else {"beta": 0.2}
    return stated


@pytest.mark.parametrize("seed", [*range(3), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(3, 24))])
def test_random_systems_against_a_discrete_event_simulation(seed):
    rng = np.random.default_rng(seed)
    names = [f"U{i}" for i in range(rng.integers(3, 7))]
    owners, blocks = rng.integers(0, 3, len(names)), random_blocks(rng, names)
    types = {f"T{k}": random_type(rng, np.array(names)[owners == k].tolist()) for k in np.unique(owners)}
    built = system(blocks, **types)
    means, errors = simulate(built.structure, types, 10, 2500)
    (least,), (most,) = failing(built.reliability([10]))
    assert least - 3.5 * errors[2] - 1e-3 < means[2] < most + 3.5 * errors[2]


@pytest.mark.parametrize("seed", [101, 104, 107, 110, 130, 135])
def test_the_importance_in_random_systems_against_a_discrete_event_simulation(seed):
    rng = np.random.default_rng(seed)
    names = [f"U{i}" for i in range(rng.integers(3, 6))]
    owners, blocks = rng.integers(0, 3, len(names)), random_blocks(rng, names)
    types = {f"T{k}": random_type(rng, np.array(names)[owners == k].tolist()) for k in np.unique(owners)}
    built = system(blocks, **types)
    found, usual = rr.importance(built, 6, components=["U0"]), failing(built.reliability([6])).mean()
    for chance, changed in [
        (usual * found.risk_achievement_worth["U0"].low, lambda down: down | {"U0"}),
        (usual / found.risk_reduction_worth["U0"].low, lambda down: down - {"U0"}),
    ]:
        structure = SimpleNamespace(works=lambda down, changed=changed: built.structure.works(changed(down)))
        means, errors = simulate(structure, types, 6, 1500)
        assert chance == pytest.approx(means[2], abs=3.5 * errors[2])


def test_a_simulated_band_holds_the_exact_one_and_says_so(monkeypatch):
    built, times = trains(strength=3), [300, 8760, 1e5]
    exact = built.reliability(times).failure_upper
    monkeypatch.setattr(ties, "exact_outage", lambda module: None)
    band = built.reliability(times)
    assert (band.failure_lower < exact).all()
    assert (exact < band.failure_upper).all()
    assert (band.is_exact, 0 < band.error < 0.04) == (False, True)
    assert "bounds_are_simulated" in [fact.kind for fact in band.facts]
    assert "answer_rests_on_simulation" in [fact.kind for fact in rr.judge(built, rr.Target(0.1, time=8760)).facts]


def test_a_simulated_band_stays_below_the_expected_number_of_outages():
    wearing = {"components": ["A", "B"], "shape": 2, "mean_life": [8000, 9000], "strength": 5, "repair_time": 24}
    built = system(PAIR, T=wearing)
    band, outages = built.reliability([8760]), rr.availability(built, 8760).outages
    assert 0.9 * outages.high < band.failure_upper[0] <= outages.high * (1 + 1e-6)
    assert 0.9 * outages.low < band.failure_lower[0] <= outages.low


def test_many_uncertain_types_are_mixed_by_draws_with_a_stated_error(monkeypatch):
    units = {"A": 1e-4, "B": 2e-4, "C": 3e-4, "D": 1e-4, "E": 2e-4}
    blocks = {"parallel": [{"series": ["A", "B"]}, {"series": ["C", "D", "E"]}]}
    built = system(blocks, **{unit: kind(unit, rate, 8, repair_time=20) for unit, rate in units.items()})
    nodes, weights = roots_genlaguerre(2, 7)
    expected = sum(
        (weights / weights.sum())[list(picks)].prod()
        * absorbed(
            repaired_moves(
                built.structure,
                dict(zip(units, nodes[list(picks)] / 8 * [*units.values()], strict=True)),
                dict.fromkeys(units, 20),
            ),
            frozenset(),
            1000,
        )
        for picks in itertools.product(range(2), repeat=len(units))
    )
    monkeypatch.setattr(cluster, "_MOST_NODES", 1000)
    band = built.reliability([1000])
    assert band.failure_lower[0] < expected < band.failure_upper[0]
    assert band.error < 0.003


def test_a_network_of_twelve_uncertain_types_keeps_to_its_expected_outages():
    """Outages are so rare here that their chance is their expected number, which the fast route gives exactly."""
    names = [f"U{i}" for i in range(12)]
    edges = ["s -> U0", "s -> U1", "U10 -> t", "U11 -> t", *(f"U{i} -> U{i + 2}" for i in range(10))]
    edges += [f"U{i} -> U{i + 3}" for i in range(0, 9, 2)]
    types = {name: kind([name], [2e-6, 4e-6], [1, 5], repair_time=8 + 4 * i) for i, name in enumerate(names)}
    built = load({"structure": {"edges": edges}, "types": types}).system
    forecast = on_the_general_route(built)
    band, outages = reliability_band(forecast, np.array([8760.0]), ""), rr.availability(built, 8760).outages
    error = widened(band, forecast).error
    assert failing(band).ravel() == pytest.approx(outages, rel=3 * error)
    assert error < 0.08


@pytest.mark.parametrize(("shape", "expected"), [(2, 0.1026), (0.6, 0.1094), (8, 0.1054)])
def test_wear_and_repair_over_forty_lives(shape, expected):
    """The figures are from plain simulations of 600,000 paths or so, whose error is 0.0006."""
    pumps = {"components": ["A", "B"], "shape": shape, "mean_life": 1, "strength": INF, "repair_time": 12 / 8766}
    band = reliability_band(on_the_general_route(system(PAIR, T=pumps)), np.array([40.0]), "")
    assert band.failure_upper == pytest.approx([expected], rel=0.025)


def test_a_unit_that_wears_for_good_beside_a_repaired_one():
    """The figures are from the differential equations of its three states, mixed over the gamma prior."""
    wearing = {"components": ["A"], "shape": 4, "mean_life": 20, "strength": 10}
    band = system(PAIR, old=wearing, other=kind("B", 1, repair_time=0.01)).reliability([30, 40])
    assert (band.failure_lower < [0.9407, 0.9993]).all()
    assert (band.failure_upper > [0.9407, 0.9993]).all()
    assert band.imprecision.max() < 0.03


def test_steep_wear_bunches_the_outages_just_past_the_mean_life():
    """Two million plain paths give 0.0189."""
    pumps = {"components": ["A", "B"], "shape": 8, "mean_life": 1000, "strength": INF, "repair_time": 5}
    assert failing(system(PAIR, T=pumps).reliability([1200])).ravel() == pytest.approx([0.0189] * 2, rel=0.03)


def test_a_flat_cost_is_no_reason_to_plan_a_replacement():
    duty, spare = kind("G", 1e-4, repair_time=24), kind("D", 1e-3, repair_time=24)
    built = system({"standby": ["G", "D"], "start_failure": 0.02}, duty=duty, spare=spare)
    assert rr.decide(built, rr.Costs(1, 50), criterion="renewal").action == "run_to_failure"


def test_the_most_outages_can_lie_inside_a_range_of_repair_times():
    def outages(repair_time, beta):
        units = kind("ABC", 1e-3, 2, repair_time=repair_time, common_cause={"beta": beta})
        return rr.availability(system(VOTE, T=units), 20_000, times=[0]).outages.high

    assert outages([50, 3000], [0, 0.6]) >= outages(360, 0)


def test_the_planned_test_shows_a_sampled_confidence():
    def pair(**observed):
        duty = kind("G", [1e-4, 3e-4], [1, 4], repair_time=48, **observed)
        spare = kind("D", [5e-4, 2e-3], [1, 3], repair_time=100)
        return system({"parallel": ["G", "D"]}, duty=duty, spare=spare)

    target = rr.Target(frequency=1.2e-5, over=87_660, confidence=0.9)
    size = rr.plan(pair(), target, type="duty").size
    assert rr.judge(pair(observed={"failures": 0, "exposure": size}), target).verdict == "met"


def test_a_target_within_the_error_of_the_simulation_is_not_shown():
    pumps = {"components": ["A", "B"], "shape": 2, "mean_life": 1, "strength": INF, "repair_time": 12 / 8766}
    built = system(PAIR, T=pumps)
    found = rr.judge(built, rr.Target(float(failing(built.reliability([40])).mean()), time=40))
    assert (found.verdict, found.facts[0].kind) == ("undecided", "simulation_leaves_the_verdict_open")


@pytest.mark.parametrize("strength", [0.001, 0.01, 0.2])
def test_a_prior_that_is_worth_next_to_nothing(strength):
    times = {"P1": 24, "P2": 24, "V1": 8, "V2": 8}
    built = system(TRAINS, pump=kind(["P*"], 1e-4, strength, repair_time=24), valve=kind(["V*"], 2e-5, repair_time=8))

    def given(rate):
        rates = {"P1": rate, "P2": rate, "V1": 2e-5, "V2": 2e-5}
        return absorbed(repaired_moves(built.structure, rates, times), frozenset(), 8760)

    rates = np.exp(np.arange(-30, 2, 0.2))
    added = [(given(rate) - given(0)) * rate * gamma.pdf(rate, strength, scale=1e-4 / strength) for rate in rates]
    assert built.reliability([8760]).failure_upper == pytest.approx([given(0) + 0.2 * sum(added)], rel=1e-4)


def test_a_search_on_the_surface_finds_what_one_on_the_lattice_does(monkeypatch):
    def band():
        shared = {"test_interval": 1000, "common_cause": {"beta": [0.02, 0.1]}}
        pumps, valves = kind(["P*"], [1e-4, 2e-4], [1, 5], **shared), kind(["V*"], 5e-5, [1, 5], **shared)
        return system(TRAINS, pump=pumps, valve=valves).reliability([500, 30_000])

    monkeypatch.setattr(cluster, "_VALUES_OF_A_TERM", 1)
    on_the_lattice = band()
    monkeypatch.setattr(cluster, "_VALUES_OF_A_TERM", 1000)
    assert failing(band()) == pytest.approx(failing(on_the_lattice), rel=1e-4)


def test_a_unit_under_repair_will_be_back():
    running, new = trains().observe(1000, {"P1": 995}), trains()
    sets, as_new = (rr.leading_cut_sets(each, 1e6).probabilities for each in (running, new))
    assert {frozenset(names): chance.high for names, chance in sets.items()} == pytest.approx(
        {frozenset(names): chance.high for names, chance in as_new.items()}, rel=0.04
    )
    assert rr.importance(running, 1e6).criticality["P1"] == pytest.approx(
        rr.importance(new, 1e6).criticality["P1"], rel=0.01
    )
    pair = system(PAIR, T=kind("AB", 1e-4, repair_time=24)).observe(1000, {"A": 995})
    assert list(rr.leading_cut_sets(pair, 1e4).probabilities) == [("A", "B")]


@pytest.mark.parametrize(
    ("keys", "now", "is_overdue"),
    [
        ({"repair_time": 24}, 200, False),
        ({"repair_time": 24}, 5000, True),
        ({"test_interval": 1000}, 900, False),
        ({"test_interval": 1000}, 1100, True),
        ({}, 5000, False),
    ],
)
def test_a_repair_that_is_overdue_is_named(keys, now, is_overdue):
    band = system(PAIR, T=kind("AB", 1e-4, **keys)).observe(now, {"A": 100}).reliability([6000])
    assert ("repair_is_overdue" in [fact.kind for fact in band.facts]) == is_overdue
    assert ("down already, unseen" in band.facts[0].text) == ("test_interval" in keys)


def test_tests_that_never_fall_together():
    """Their intervals have no common multiple, so each stretch between two tests is taken in turn."""
    built = system(PAIR, first=kind("A", 0.02, test_interval=1), second=kind("B", 0.03, test_interval=math.e))
    tests = sorted([(float(k), 1) for k in range(1, 41)] + [(k * math.e, 2) for k in range(1, 15)])
    generator = np.array([[-0.05, 0.02, 0.03, 0], [0, -0.03, 0, 0.03], [0, 0, -0.02, 0.02], [0, 0, 0, 0]])
    law, last = np.eye(4)[0], 0.0
    for time, found in tests:
        law, last = law @ expm(generator * (time - last)), time
        law[0], law[found] = law[0] + law[found], 0
    assert built.reliability([40]).failure_upper == pytest.approx([law[3]], rel=1e-10)


def test_importance_of_a_unit_in_repaired_trains():
    built, times = trains(), {"P1": 24, "P2": 24, "V1": 8, "V2": 8}
    rates = {"P1": 1e-4, "P2": 1e-4, "V1": 2e-5, "V2": 2e-5}
    usual, sound = (
        absorbed(repaired_moves(built.structure, own, times), frozenset(), 8760) for own in (rates, rates | {"V1": 0})
    )
    found, alone = rr.importance(built, 8760), -math.expm1(-1.2e-4 * 8760)
    assert found.criticality["V1"] == pytest.approx([1 - sound / usual] * 2)
    assert found.birnbaum["V1"] == pytest.approx([alone - sound] * 2)
    pumps = rr.Structure.from_blocks({"parallel": ["P1", "P2"]})
    both = absorbed(repaired_moves(pumps, {"P1": 1e-4, "P2": 1e-4}, times), frozenset(), 8760)
    (names, chance), *_, last = rr.leading_cut_sets(built, 8760).probabilities.items()
    assert (set(names), chance, set(last[0])) == ({"P1", "P2"}, pytest.approx([both] * 2), {"V1", "V2"})


@pytest.mark.parametrize("shape", [2, [1.5, 2.5]])
def test_while_one_train_is_down_the_other_wears_as_it_would_alone(shape):
    pump = {"components": ["P*"], "shape": shape, "mean_life": [4000, 8000], "strength": [2, 6]}
    valve = kind(["V*"], [2e-5, 6e-5], [2, 6])
    built = system(TRAINS, pump=pump | {"repair_time": 48}, valve=valve | {"repair_time": 8})
    forecast = replace(on_the_general_route(built), variants=[ties.Variant(always_down=frozenset({"P1"}))])
    alone = system({"series": ["P2", "V2"]}, pump=pump, valve=valve).reliability([500, 5000])
    assert failing(reliability_band(forecast, alone.times, "")) == pytest.approx(failing(alone), rel=1e-4)


def test_a_credible_interval_and_a_test_plan_for_the_first_outage():
    times = {"P1": 24, "P2": 24, "V1": 8, "V2": 8}
    built = system(TRAINS, pump=kind(["P*"], 1e-4, 2, repair_time=24), valve=kind(["V*"], 2e-5, repair_time=8))

    def at_quantile(level, exposure=0.0):
        rate = gamma.ppf(level, 2) / (2e4 + exposure)
        rates = {"P1": rate, "P2": rate, "V1": 2e-5, "V2": 2e-5}
        return absorbed(repaired_moves(built.structure, rates, times), frozenset(), 8760)

    found = rr.credible_interval(built, 0.9, [8760])
    assert [*found.failure_lower, *found.failure_upper] == pytest.approx([at_quantile(0.05), at_quantile(0.95)])
    plan = rr.plan(built, rr.Target(0.005, time=8760, confidence=0.9))
    assert at_quantile(0.9, plan.size) == pytest.approx(0.005, rel=1e-4)


def test_the_part_of_the_common_causes():
    split = trains(common_cause={"beta": 0.1}).failure_split([8760])
    assert split.independent_failure_upper == pytest.approx(trains(mean_rate=9e-5).reliability([8760]).failure_upper)


@pytest.mark.parametrize(
    ("strengths", "keys", "is_finite"),
    [
        # Both rates must be low, each like 1 / sqrt(t), which has a chance like t^(-(a + b) / 2).
        ((0.9, 0.9), {}, False),
        ((1.1, 1.1), {}, True),
        ((0.3, 1.8), {}, True),
        # A common cause takes one failure only, so that rate must be as low as 1 / t.
        ((0.9, 0.9), {"common_cause": {"beta": 0.1}}, True),
        ((0.4, 0.9), {"common_cause": {"beta": 0.1}}, False),
    ],
)
def test_whether_the_mean_time_to_an_outage_is_finite(strengths, keys, is_finite):
    pump, valve = (kind([name], 1e-4, n, repair_time=24) for name, n in zip(("P*", "V*"), strengths, strict=True))
    assert on_the_general_route(system(TRAINS, pump=pump | keys, valve=valve)).has_infinite_mean(0) != is_finite


def test_the_mean_time_to_an_outage_of_two_unlike_units():
    built = system(PAIR, first=kind("A", 0.002, repair_time=10), second=kind("B", 0.005, repair_time=20))
    generator = np.array([[-0.007, 0.002, 0.005], [0.1, -0.105, 0], [0.05, 0, -0.052]])
    assert built.mean_residual_life() == pytest.approx([np.linalg.solve(-generator, np.ones(3))[0]] * 2)


def grid_and_diesel(strength=INF):
    grid, diesel = kind("G", 0.01, strength, repair_time=4), kind("D", 0.02, repair_time=10)
    return system({"standby": ["G", "D"], "start_failure": 0.05}, grid=grid, diesel=diesel)


def grid_and_diesel_moves(rate):
    """Between the sets of units that are down. The diesel runs only while the grid is down."""
    working = {("", "G"): 0.95 * rate, ("", "GD"): 0.05 * rate, ("G", ""): 1 / 4, ("G", "GD"): 0.02}
    return working, {("GD", "G"): 1 / 10, ("GD", "D"): 1 / 4, ("D", ""): 1 / 10, ("D", "GD"): rate}


def test_a_spare_of_another_type():
    nodes, weights = roots_genlaguerre(20, 1)
    weights, expected = weights / weights.sum(), []
    for rate in nodes * 0.01 / 2:
        working, others = grid_and_diesel_moves(rate)
        states = ["", "G", "D", "GD"]
        generator = np.array([[(working | others).get((a, b), 0) for b in states] for a in states])
        law = expm((generator - np.diag(generator.sum(axis=1))) * 100)[0]
        expected.append([absorbed(working, "", 100), law[3]])
    built = grid_and_diesel(strength=2)
    found = rr.availability(built, 100, times=[100])
    assert [*built.reliability([100]).failure_upper, *found.upper] == pytest.approx(list(weights @ expected), rel=1e-5)
    assert found.contributions == {"grid": pytest.approx((1, 1)), "diesel": pytest.approx((1, 1))}


def test_the_frequency_of_outages_with_a_spare_of_another_type():
    working, others = grid_and_diesel_moves(0.01)
    states = ["", "G", "D", "GD"]
    generator = np.array([[(working | others).get((a, b), 0) for b in states] for a in states])
    law = expm((generator - np.diag(generator.sum(axis=1))) * 1e3)[0]
    assert rr.availability(grid_and_diesel(), 1e7).outage_frequency == pytest.approx(
        [law @ generator[:, 3]] * 2, rel=1e-5
    )


def test_a_spare_of_another_type_learns_only_while_it_runs():
    def pair(grid, diesel):
        return system({"standby": ["G", "D"], "start_failure": 0.05}, grid=grid, diesel=diesel)

    grid, diesel = kind("G", 0.01, 2, repair_time=4), kind("D", 0.02, 2, repair_time=10)
    # The diesel ran from 10 to 16, and failed to start at 50.
    history = pair(grid, diesel).observe(100, {"G": [10, 50], "D": 50}, replaced={"G": [16, 53], "D": 60})
    counted = pair(
        grid | {"observed": {"failures": 2, "exposure": 91}}, diesel | {"observed": {"failures": 0, "exposure": 6}}
    )
    assert history.reliability([300]).failure_upper == pytest.approx(counted.reliability([200]).failure_upper)


def test_an_initiating_event_in_a_history_is_over_at_once():
    built = system(PAIR, event=kind("A", 0.1, 2, initiating=True), layer=kind("B", 0.01, repair_time=1))
    counted = system(
        PAIR,
        event=kind("A", 0.1, 2, initiating=True, observed={"failures": 2, "exposure": 10}),
        layer=kind("B", 0.01, repair_time=1),
    )
    later = built.observe(10, {"A": [3, 7]}).reliability([15])
    assert later.failure_upper == pytest.approx(counted.reliability([5]).failure_upper)
