import math

import numpy as np
import pytest
from hypothesis import given, settings

import robustrel as rr
from robustrel.structure import evaluator
from robustrel.system.evaluation import route
from tests import oracle
from tests.support import load, write_model

TREE = """<opsa-mef><define-fault-tree name="plant">
<define-gate name="top"><or><gate name="both"/><basic-event name="valve"/></or></define-gate>
<define-gate name="both"><and><basic-event name="pump"/><basic-event name="spare"/></and></define-gate>
<define-basic-event name="valve"><float value="1e-13"/></define-basic-event>
<define-basic-event name="pump"><float value="0.5"/></define-basic-event>
<define-basic-event name="spare"><exponential><float value="1e-3"/><system-mission-time/></exponential>
</define-basic-event></define-fault-tree></opsa-mef>"""


@settings(max_examples=10)
@given(oracle.models())
def test_sweeps_on_the_diagram_agree_with_the_full_grid_on_the_table(model):
    def results():
        system = load(model).system
        band, cost = (
            system.reliability(oracle.some_times(model)),
            rr.cost_rate(system, rr.Costs(1, 4), [2], criterion="renewal"),
        )
        return [*band.failure_lower, *band.failure_upper, *cost.lower, *cost.upper]

    on_table = results()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(route, "evaluator", lambda structure, families: evaluator(structure, families, "diagram"))
        assert results() == pytest.approx(on_table, rel=1e-8, abs=0)


def test_twenty_types_in_series_multiply_their_own_bounds():
    prior = {f"T{k}": rr.PriorSet(shape=1.5, mean_life=(8 + k, 11 + k), strength=(1, 8)) for k in range(20)}
    units, times = {name: [f"{name}_{i}" for i in range(5)] for name in prior}, [1, 12, 30]

    def band(names):
        types = {name: rr.ComponentType(units[name], prior[name]) for name in names}
        return rr.System(rr.Structure.from_cut_sets([units[name] for name in names]), types).reliability(times)

    whole, parts = band(prior), [band([name]) for name in prior]
    np.testing.assert_allclose(whole.lower, np.prod([part.lower for part in parts], axis=0), rtol=1e-8)
    np.testing.assert_allclose(whole.upper, np.prod([part.upper for part in parts], axis=0), rtol=1e-8)


@pytest.mark.parametrize("kind", ["series", "parallel"])
def test_two_thousand_units_match_their_closed_form(kind):
    structure = rr.Structure.from_blocks({kind: [f"U{i}" for i in range(2000)]})
    system = rr.System(structure, {"U": rr.ComponentType("U*", rr.PriorSet(shape=1, y=1, strength=1))})
    if kind == "series":
        times = np.array([1e-15, 1e-4, 1, 1e8])
        band = system.reliability(times)
        np.testing.assert_allclose(band.lower, (1 + 2000 * times) ** -2.0, rtol=1e-10)
        np.testing.assert_allclose(band.failure_upper, -np.expm1(-2 * np.log1p(2000 * times)), rtol=1e-10)
    else:
        # Under a gamma(2) rate, the chance that all fail is Π k t / (1 + k t) times Σ 1 / (1 + k t), from k = 0.
        steps = np.outer([0.02, 1, 50], np.arange(2001))
        expected = np.prod(steps[:, 1:] / (1 + steps[:, 1:]), axis=1) * (1 / (1 + steps)).sum(axis=1)
        np.testing.assert_allclose(system.reliability([0.02, 1, 50]).failure_upper, expected, rtol=1e-10)


def test_a_fault_tree_runs_as_it_is_or_with_prior_sets_on_some_events(run, tmp_path):
    (tmp_path / "tree.xml").write_text(TREE)
    direct = run("bounds", tmp_path / "tree.xml", "--times", "0,10", "--json").json
    assert direct["failure_upper"] == pytest.approx([1e-13, -0.5 * math.expm1(-0.01)], rel=1e-9, abs=0)
    types = {"pump": {"components": ["pump"], "failure_rate": [0.01, 0.02], "strength": 1}}
    path = write_model(tmp_path, {"structure": {"fault_tree": "tree.xml"}, "types": types})
    mixed = run("bounds", path, "--times", 10, "--outer", "--json").json
    assert mixed["failure_upper"] == pytest.approx([(1 - 1.2**-2) * -math.expm1(-0.01)])
    assert mixed["outer_lower"] <= mixed["lower"]
