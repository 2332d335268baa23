"""Names that collide, pointers, what other tools spell or read in their own way, and formats that are not read."""

import logging
import math
import shutil

import pytest

import robustrel as rr
from robustrel.core.errors import InputError, RobustrelWarning
from tests.io.trees import TIME, events, failure, gate, group, include, node, parameter, write
from tests.support import ROOT, write_model

CASES = ROOT / "tests" / "cases"


@pytest.fixture
def load(tmp_path):
    return lambda *parts, **keys: rr.load(write(tmp_path / "tree.xml", *parts), **keys)


def tree(*parts, name="F"):
    return node("define-fault-tree", *parts, name=name)


def component(name, *parts, role="private"):
    return node("define-component", *parts, name=name, role=role)


def pair(probability, members="AB", name="pumps"):
    return group("beta-factor", members, probability, 0.1, name=name)


def both_fail(probability):
    """Two members with a beta factor of 0.1."""
    common = 0.1 * probability
    return common + (1 - common) * (0.9 * probability) ** 2


def either(*probabilities):
    return pytest.approx(1 - math.prod(1 - each for each in probabilities))


BOTH = gate("g", node("and", "A", "B"))


@pytest.mark.parametrize("order", [1, -1])
def test_each_private_group_has_its_own_name_and_members(load, order):
    top = gate("top", node("or", node("and", "A", "B"), "X.g", "X.Y.g"))
    inner = component("X", *[BOTH, pair(0.02), component("Y", BOTH, pair(0.03))][::order])
    model = load(tree(top, *[pair(0.01), inner][::order]))
    assert failure(model) == either(*map(both_fail, (0.01, 0.02, 0.03)))
    assert set(model.system.types) == {"pumps", "F.X.pumps", "F.X.Y.pumps"}


@pytest.mark.parametrize("outer", [events(A=0.2), gate("A", "C") + events(C=0.2)], ids=["event", "gate"])
def test_a_private_member_hides_a_public_namesake(load, outer):
    model = load(tree(gate("top", node("or", "A", "X.g")), outer, component("X", BOTH, pair(0.02))))
    assert failure(model) == either(0.2, both_fail(0.02))


def test_a_private_group_reaches_outside_by_a_path_only(load):
    declared = gate("top", node("and", "A", "B")), events(A=None, B=None)
    assert failure(load(tree(*declared, component("X", pair(0.02, ["F.A", "F.B"]))))) == pytest.approx(both_fail(0.02))
    with pytest.raises(InputError, match="'A' has no type"):
        load(tree(*declared, component("X", pair(0.02))))


@pytest.mark.parametrize(
    "parts",
    [
        tree(BOTH, pair(0.01), pair(0.02, "CD")),
        tree(BOTH, pair(0.02, "CD"), pair(0.01)),
        tree(BOTH, pair(0.01)) + tree(pair(0.02, "CD"), name="Other"),
        tree(component("X", BOTH, pair(0.01), pair(0.02, "CD"))),
    ],
    ids=range(4),
)
def test_two_groups_of_one_name_are_refused(load, parts):
    with pytest.raises(InputError, match="pumps' is defined twice"):
        load(parts)


def test_containers_of_one_name_share_nothing_private(load):
    assert failure(load(tree(BOTH, events(A=0.1)), tree(events(B=0.2)))) == pytest.approx(0.02)
    with pytest.raises(InputError, match=r"container 'F\.X' is defined twice"):
        load(tree(events(A=0.1, B=0.2), component("X", BOTH, role="public"), component("X", events(A=0.5))))


def test_a_parameter_an_event_and_a_group_of_one_name_keep_their_own_priors(load):
    parts = [
        gate("top", node("or", "X", "Y", node("and", "A", "B"))),
        events(X=node("beta-deviate", 1, 9), Y="$X"),
        parameter("X", node("beta-deviate", 1, 4)),
        pair(0.01, name="X"),
    ]
    model = load(*parts, deviates="priors")
    means = {
        name: each.prior.failure_probability.low for name, each in model.system.types.items() if "group" not in name
    }
    assert means == pytest.approx({"X": 0.2, "X (event)": 0.1})
    assert failure(model) == either(0.1, 0.2, both_fail(0.01))


@pytest.mark.parametrize(
    ("path", "total"),
    [
        ("/v/*[2]", 0.02),
        ("/v/*[3]", 0.04),
        ("/v/float[2]", 0.04),
        ("/*[1]/*[4]/*[2]", 0.16),
        ("//w/*[1]", 0.08),
        ("//float[1]", -0.01 + 0.02 - 0.08 + 0.16),
        ("/v/*[@id='a/b[1]']", 0.04),
    ],
)
def test_a_position_counts_the_children_that_its_step_matches(load, tmp_path, path, total):
    inner = node("w", node("neg", -0.08), 0.16)
    (tmp_path / "v.xml").write_text(node("v", node("neg", -0.01), 0.02, '<float id="a/b[1]" value="0.04"/>', inner))
    law = node("add", include("v.xml", xpointer=f"xpointer({path})"))
    assert failure(load(gate("top", "A"), events(A=law))) == pytest.approx(total)


@pytest.mark.parametrize("pointer", [{}, {"xpointer": "xpointer(/open-psa/*)"}], ids=["whole", "pointer"])
def test_xfta_s_dialect_is_read(tmp_path, pointer):
    data = events(**{"P.fails": node("exponential", "$P.rate", "<mission-time/>")}) + parameter("P.rate", 1e-3)
    (tmp_path / "data.xml").write_text(node("open-psa", data))
    logic = gate("top", node("or", node("and", "P.fails", "on", "<true/>"), "<false/>"))
    parts = logic, node("define-house-event", "<true/>", name="on"), *[node("include", href="data.xml", **pointer)] * 2
    (tmp_path / "tree.opsa").write_text('<?xml version="1.0"?>\n<!DOCTYPE open-psa>\n' + node("open-psa", *parts))
    assert failure(rr.load(tmp_path / "tree.opsa"), 100) == pytest.approx(-math.expm1(-0.1))


def test_scram_s_own_lognormal_is_not_assumed_of_xfta(tmp_path):
    law = node("exponential", node("lognormal-deviate", 1e-3, 3), TIME)
    (tmp_path / "tree.xml").write_text(node("open-psa", gate("top", "A"), events(A=law)))
    with pytest.raises(InputError, match="SCRAM's own form"):
        rr.load(tmp_path / "tree.xml")


@pytest.mark.parametrize(
    ("first", "available", "by_scram"),
    [(50, 0, [0.0487706, 1, 1]), (50, 1, [0.0487706, 0.0963339, 0.154339]), (0, 0, [0, 1, 1])],
)
def test_the_instant_of_the_first_test_comes_before_it(tmp_path, first, available, by_scram):
    law = node("periodic-test", 1e-3, 2e-3, 0.1, 100, first, 0.05, 2, available, 0.9, 0.1, TIME)
    write(tmp_path / "tree.xml", gate("top", "A"), events(A=law))
    for unit, hours in (("hours", 1), ("days", 24), ("years", 8766)):
        model = rr.load(write_model(tmp_path, {"time_unit": unit, "structure": {"fault_tree": "tree.xml"}}))
        times = [(first + delay) / hours for delay in (0, 0.001, 100)]
        assert failure(model, *times) == pytest.approx(by_scram, rel=1e-5)


@pytest.mark.parametrize("interval", [1e-320, 1e-30])
@pytest.mark.parametrize("time", [TIME, 100])
def test_tests_too_frequent_to_count_are_refused(load, interval, time):
    for numbers in ([interval, 0], [0.1, interval, 0], [1e-3, 0.1, interval, 0, 0, 0, 1, 1, 0]):
        with pytest.raises(InputError, match=r"basic event 'A'.*time between tests"):
            failure(load(gate("top", "A"), events(A=node("periodic-test", 1e-3, *numbers, time))), 100)


def test_the_case_of_a_tiny_interval_is_refused(run):
    assert "time between tests" in run("bounds", CASES / "extremes" / "tiny_interval.xml", "--times", 100).refusal


@pytest.mark.parametrize(
    ("law", "mean"),
    [
        (node("exponential", node("histogram", 100, node("bin", 150, 1e-4), node("bin", 250, 4e-4)), TIME), "0.0003"),
        (node("histogram", 0, node("bin", 0.25, 0.01), node("bin", 1, 0.05)), "0.04"),
        (node("Weibull", node("histogram", 0, node("bin", 0.5, 4000), node("bin", 1, 6000)), 2, 0, TIME), "5000"),
    ],
    ids=["rate", "probability", "scale"],
)
def test_a_histogram_of_values_is_pointed_out(load, law, mean):
    with pytest.warns(RobustrelWarning, match=f"'A', a <histogram>.* whose mean is {mean}[.] "):
        load(gate("top", "A"), events(A=law))


def test_a_histogram_that_gets_its_event_refused_is_pointed_out_too(load):
    with pytest.warns(RobustrelWarning, match="mean is 0.01"), pytest.raises(InputError):
        load(gate("top", "A"), events(A=node("histogram", 100, node("bin", 200, 0.01))))


def test_weights_that_sum_to_one_leave_no_doubt(load):
    scale = node("histogram", 1000, node("bin", 3000, 0.75), node("bin", 9000, 0.25))
    assert failure(load(gate("top", "A"), events(A=node("Weibull", scale, 1, 0, TIME))), 3000) == either(1 - 1 / math.e)


def test_mod_says_where_scram_differs(load, caplog):
    def tenth_of_mod(*numbers):
        return failure(load(gate("top", "A"), events(A=node("div", node("mod", *numbers), 10))), 7.5)

    assert tenth_of_mod(7, 2) == pytest.approx(0.1)
    for numbers, value, theirs in (
        ((7.5, 2), 0.15, "gets 1"),
        ((7, 2.5), 0.2, "gets 1"),
        ((7.25, 0.5), 0.025, "refuses"),
    ):
        with pytest.warns(RobustrelWarning, match=f"<mod>.*SCRAM.*{theirs}"):
            assert tenth_of_mod(*numbers) == pytest.approx(value)
    with caplog.at_level(logging.INFO, "robustrel"):
        assert tenth_of_mod(TIME, 2) == pytest.approx(0.15)
    assert "<mod> keeps the fractions" in caplog.text


FOREIGN = {
    "Galileo": '// pumps\ntoplevel "Top";\n"Top" wsp "A" "B";\n"A" lambda=0.001 dorm=0;\n',
    "Storm": '{"nodes": [{"data": {"id": "0", "name": "A", "type": "be"}}], "toplevel": "0"}',
    "SAPHIRE": "DEMO, COOLING =\nCOOLING   OR  A  B\n",
    "MAR-D": "* logic\nCOOLING  OR  A  B\n^EOS\n",
    "FTAP": "TOP + A B\nENDTREE\nPROCESS TOP\nIMPORT\n0.1 A\nLIMIT 0\n",
    "RiskSpectrum": "<RiskSpectrumExport><Gate/></RiskSpectrumExport>",
    "Isograph": "<Export><PrimaryEvents><Id>A</Id></PrimaryEvents></Export>",
    "S2ML": "gate top = A or B;\nbasic-event A = 0.1;\n",
    "XFTA script": '<?xml version="1.0"?><!DOCTYPE xfta><xfta><load><model input="a.xml"/></load></xfta>',
    "SCRAM project": "<scram><input-files><file>a.xml</file></input-files></scram>",
    "JSON": '{"gates": []}',
    "<svg>": '<?xml version="1.0"?>\n<!-- a drawing -->\n<svg/>',
}


def refusals(path):
    """As the model, and as its fault tree."""
    for given in (path, write_model(path.parent, {"structure": {"fault_tree": path.name}})):
        with pytest.raises(InputError) as refusal:
            rr.load(given)
        yield str(refusal.value).replace(str(path.parent), "")


@pytest.mark.parametrize("name", FOREIGN)
def test_a_foreign_format_is_named_from_its_content(tmp_path, name):
    for suffix, encoding in ((".txt", "utf-8"), (".xml", "utf-16"), (".toml", "utf-8-sig")):
        if (name, suffix) != ("RiskSpectrum", ".toml"):
            (path := tmp_path / f"tree{suffix}").write_text(FOREIGN[name], encoding)
            assert all(name in each for each in refusals(path))


@pytest.mark.parametrize(("suffix", "name"), [(".DFT", "Galileo"), (".caf", "CAFTA"), (".rpp", "RiskSpectrum")])
def test_a_foreign_format_is_named_from_its_suffix(tmp_path, suffix, name):
    (path := tmp_path / f"tree{suffix}").write_bytes(bytes(range(256)))
    assert all(name in each for each in refusals(path))
    with pytest.raises(InputError, match=name):
        rr.load([CASES / "trees" / "mod.xml", path])


def test_our_own_files_are_not_taken_for_foreign_ones(tmp_path):
    shutil.copy(CASES / "trees" / "xfta_dialect_a.xml", tmp_path / "tree.psa")
    assert failure(rr.load(write_model(tmp_path, {"structure": {"fault_tree": "tree.psa"}}))) == pytest.approx(1e-3)
    with pytest.raises(InputError, match=r"name that ends in \.xml"):
        rr.load(tmp_path / "tree.psa")
    for name, text, message in (
        ("a.xml", "<!-- from RiskSpectrum --><opsa-mef><define-gate>", "not well-formed"),
        ("a.txt", "# from CAFTA\n[structure]\nblocks = A", "not valid TOML"),
    ):
        (tmp_path / name).write_text(text)
        with pytest.raises(InputError, match=message):
            rr.load(tmp_path / name)
