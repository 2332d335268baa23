"""Following the advice as it is printed costs what it says: against simulation and closed forms."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, optimize

import robustrel as rr
from robustrel.maintenance.long_run import backward, threshold, timing
from robustrel.maintenance.long_run.diagram import fingerprints
from robustrel.maintenance.one_cycle import optimum
from tests.maintenance.facts import said_in
from tests.maintenance.test_long_run import COSTS, PAIR, known
from tests.support import ROOT, one_unit

CASES = ROOT / "tests" / "cases" / "advice"
CYCLES = 60_000


def random_model(seed, least_shape=1.0):
    """Three to five units in a random structure, with their (shape, scale), and costs."""
    rng = np.random.default_rng(seed)
    names = list("ABCDE"[: rng.integers(3, 6)])
    blocks = [
        {"parallel": names},
        {"at_least": 2, "of": names},
        {"series": [names[0], {"parallel": names[1:]}]},
        {"parallel": [{"series": names[:2]}, *names[2:]]},
    ][rng.integers(4)]
    laws = {name: (max(rng.uniform(0.6, 3), least_shape), rng.uniform(4, 9)) for name in names}
    return blocks, laws, rr.Costs(1, rng.uniform(4, 30), criterion="long-run", inspection=rng.uniform(0.005, 0.1))


def simulated(system, laws, costs, printed, cycles=CYCLES):
    """The cost rate of the rule in the JSON of `decide`, and its standard error."""
    rng, interval = np.random.default_rng(0), printed["inspect_every"]
    lives = {name: scale * rng.weibull(shape, cycles) for name, (shape, scale) in laws.items()}

    def all_failed(names):
        return np.max([lives[name] for name in names], axis=0)

    sets = (each for size in range(len(laws)) for each in itertools.combinations(laws, size + 1))
    failure = np.min([all_failed(each) for each in sets if not system.structure.works(each)], axis=0)
    planned = np.full(cycles, printed["delay"])
    for trigger in printed["triggers"]:
        for names in trigger["failures"]:
            due = np.maximum(all_failed(names), trigger["age"])
            if interval:
                due = interval * np.ceil(due / interval - 1e-4)
            planned = np.where(due <= trigger["until"] * (1 + 1e-4), np.minimum(planned, due), planned)
    length = np.minimum(failure, planned)
    cost = np.where(failure <= planned, costs.corrective, costs.preventive)
    if interval:
        cost = cost + costs.inspection * np.floor(length / interval + 1e-9)
    rate = cost.sum() / length.sum()
    return rate, (cost - rate * length).std() / length.mean() / math.sqrt(cycles)


@pytest.mark.parametrize("seed", range(36))
def test_following_the_printed_rule_costs_what_it_says(seed):
    blocks, laws, costs = random_model(seed)
    system = known(blocks, **laws)
    printed = rr.decide(system, costs, inspect_every=[None, 0.5, 1, "best"][seed % 4]).to_dict()
    rate, error = simulated(system, laws, costs, printed)
    assert printed["triggers_omit"] is None
    assert printed["cost_rate"][0] == pytest.approx(rate, abs=4 * error + 1e-3 * rate)


@pytest.mark.parametrize("interval", [None, 0.5])
def test_with_a_falling_hazard_a_failure_calls_for_a_replacement_only_while_it_is_early(interval):
    laws, costs = {"A": (0.6, 5), "B": (0.6, 5)}, rr.Costs(1, 6, criterion="long-run", inspection=0.01)
    system = known({"parallel": ["A", "B"]}, **laws)
    decision = rr.decide(system, costs, inspect_every=interval)
    rate, error = simulated(system, laws, costs, decision.to_dict())
    assert decision.cost_rate.low == pytest.approx(rate, abs=4 * error)
    (trigger,) = decision.triggers
    ages = (trigger.until, trigger.until + interval) if interval else (0.97 * trigger.until, 1.03 * trigger.until)
    then = [rr.decide(system.observe(age, {"A": age}), costs, inspect_every=interval).action for age in ages]
    assert then == ["replace", "run_to_failure"]
    assert "up to the age of" in " ".join(decision.sentences)
    assert any("up to" in each.get_text() for each in rr.plot.decision(decision, system, costs).texts)


@pytest.mark.parametrize(
    ("size", "options", "omit"),
    [(8, {}, None), (9, {}, "triples"), (25, {}, "pairs"), (3, {"max_risk": 0.01}, "cap_on_risk")],
)
def test_a_list_that_is_not_the_whole_rule_says_so(size, options, omit):
    names = [f"U{i}" for i in range(size)]
    system = rr.System(
        rr.Structure.from_blocks({"parallel": names}), {"T": rr.ComponentType(names, rr.KnownWeibull(2, 5))}
    )
    printed = rr.decide(system, COSTS, **options).to_dict()
    assert printed["triggers_omit"] == omit
    assert ("not the whole rule" in printed["text"]) == bool(omit)


def test_states_of_a_large_system_share_a_fingerprint_only_if_they_are_alike():
    names = [f"U{i}" for i in range(6)]
    blocks = {"series": [{"parallel": names[:2]}, {"parallel": names[2:]}, *(f"Z{i}" for i in range(300))]}
    compiled = rr.Structure.from_blocks(blocks).compiled
    down = np.array([[name == failed for failed in names] for name in compiled.order])
    marks = fingerprints(compiled.diagram, down, np.zeros(len(down), dtype=int)).tolist()
    assert marks[0] == marks[1] != marks[2] == marks[5]


@pytest.mark.parametrize("discount", [0, 0.1])
def test_without_inspections_the_wait_is_the_best_for_what_is_known(discount):
    costs = replace(COSTS, inspection=0.5, discount_rate=discount)
    system = known(PAIR, A=(2, 3), B=(3, 4), V=(1.5, 12))

    def life_and_risk(end, now=0.0):
        """Discounted, with A known to have failed if time has passed."""

        def works(t):
            a, b, v = (math.exp((now / s) ** k - ((now + t) / s) ** k) for k, s in ((2, 3), (3, 4), (1.5, 12)))
            return math.exp(-discount * t) * v * (b if now else a + b - a * b)

        life = integrate.quad(works, 0, end)[0]
        return np.array([life, 1 - works(end) - discount * life])

    new = optimize.minimize_scalar(lambda t: (0.2 + 0.8 * life_and_risk(t)[1]) / life_and_risk(t)[0], bounds=(0.1, 9))
    used = optimize.minimize_scalar(lambda t: life_and_risk(t, 0.5) @ [-new.fun, 0.8], bounds=(0, 9))
    for state, wait in ((system, new.x), (system.observe(0.5, {"A": 0.4}), used.x)):
        found = rr.decide(state, costs, inspect_every="best")
        assert (found.inspect_every, found.inspections_pay, found.triggers) == (None, False, ())
        assert (found.delay, found.cost_rate.low) == pytest.approx((wait, new.fun - 0.2 * discount), rel=3e-4)


def test_every_command_advises_against_inspections_that_find_nothing(run, tmp_path):
    (tmp_path / "log.csv").write_text("asset,time,event,component\nold,6,seen,\nyoung,1,seen,\n")
    model, log, best = CASES / "single.toml", tmp_path / "log.csv", ("--inspect-every", "best")
    fixed = run("decide", model, "--criterion", "renewal", "--json").json
    for command in (("decide", model), ("cost", model), ("fleet", model, log)):
        found = run(*command, *best, "--json").json
        assert (found["inspect_every"], found["inspections_pay"]) == (None, False)
        assert found["long_run_cost_rate"] == pytest.approx(fixed["cost_rate"], rel=1e-4)
        assert "Do not inspect" in run(*command, *best, "--plot", tmp_path / "plot.svg").out
    assert [row["delay"] for row in found["assets"]] == pytest.approx([0, fixed["delay"] - 1], rel=1e-4)
    assert "Do not inspect" in run("report", model, *best, "-o", tmp_path / "page.html").out


def test_without_inspections_the_priors_span_their_own_best_ages():
    costs = replace(COSTS, inspection=0.01)
    ends = [rr.decide(known("A", A=(3, scale)), costs, criterion="renewal").delay for scale in (4, 6)]
    found = rr.decide(one_unit(shape=3, scale=(4, 6), strength=math.inf), costs, inspect_every="best")
    assert (found.delay, *found.admissible_delays) == pytest.approx([ends[0], *ends], rel=1e-4)


def test_a_unit_that_runs_to_failure_is_not_to_be_inspected(run):
    given, best = (
        run("decide", CASES / "no_wear.toml", "--inspect-every", each, "--json").json for each in (1, "best")
    )
    assert given["uninspected_cost_rate"] == best["cost_rate"] == pytest.approx([5 / 8] * 2, rel=1e-4)
    extra = said_in(given)["inspections_only_add_cost"]["extra"]["amount"]
    assert extra == pytest.approx([0.1 / math.expm1(1 / 8) / 8] * 2, rel=0.01)
    assert best["action"] == "run_to_failure"


@pytest.mark.parametrize(("shape", "interval"), list(itertools.product([0.7, 1, 2, 12], [300, 8760, 1e6])))
def test_an_interval_that_no_system_reaches_costs_what_running_to_failure_does(shape, interval):
    life = 2 * math.gamma(1 + 1 / shape) * (2 - 2 ** (-1 / shape))
    found = rr.decide(known({"parallel": ["A", "B"]}, A=(shape, 2), B=(shape, 2)), COSTS, inspect_every=interval)
    assert found.cost_rate.low == pytest.approx(1 / life, rel=1e-3)


def test_absurd_scales_are_refused():
    system = known("A", A=(2, 3))
    with pytest.raises(rr.InputError, match=r"inspect_every = 1e\+300 is over a million times"):
        rr.decide(system, COSTS, inspect_every=1e300)
    for discount in (1e4, 1e300):
        with pytest.raises(rr.InputError, match=r"discount_rate = .* leaves no worth"):
            rr.decide(system, replace(COSTS, discount_rate=discount))


@pytest.mark.parametrize(
    ("module", "cap", "shape", "size", "criterion", "what"),
    [
        (threshold, "_ROUNDS", 2, 1, "long-run", "least long-run cost rate"),
        (threshold, "_AGE_ROUNDS", 0.9, 15, "long-run", "age at which to replace in any state"),
        (backward, "_ROUNDS", 0.9, 1, "long-run", "least long-run cost rate"),
        (timing, "_EXCHANGES", 2, 1, "long-run", "case that decides"),
        (optimum, "_EXCHANGES", 2, 1, "renewal", "worst case"),
    ],
)
def test_a_search_that_runs_out_of_rounds_warns(module, cap, shape, size, criterion, what, monkeypatch):
    names = [f"U{i}" for i in range(size)]
    types = {
        "U": rr.ComponentType(names, rr.PriorSet(shape=shape, scale=(80, 120), strength=math.inf)),
        "W": rr.ComponentType(
            ["V", "W"], rr.PriorSet(shape=(2, 4) if module is optimum else 3, scale=(3, 6), strength=(1, 3))
        ),
    }
    system = rr.System(rr.Structure.from_blocks({"series": [*names, {"parallel": ["V", "W"]}]}), types)
    monkeypatch.setattr(module, cap, int(module is optimum or cap == "_ROUNDS"))
    with pytest.warns(rr.RobustrelWarning, match=f"{what}.* had not settled"):
        rr.decide(system, COSTS, criterion=criterion, rule="regret" if module is optimum else "minimax")


def test_a_system_that_only_waits_for_its_inspection_is_called_overdue():
    model = rr.load(ROOT / "tests" / "cases" / "advice" / "single.toml")
    young, old = (rr.decide(model.system.observe(now), model.costs, inspect_every=3) for now in (0.1, 12.1))
    assert (young.overdue, old.overdue, old.delay) == (False, True, pytest.approx(2.9))
    assert "already overdue" in str(old)


def test_a_step_goes_with_the_best_interval_where_that_is_none():
    model = rr.load(ROOT / "tests" / "cases" / "advice" / "single.toml")
    running = model.system.observe(4)
    assert rr.decide(running, model.costs, inspect_every="best").action == "continue"
    assert rr.decide(running, model.costs, inspect_every="best", step=1).action == "replace"
