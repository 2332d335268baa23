"""A model in several files, with several top gates, and with parts that a top does not need."""

import pytest
from scipy.stats import binom

import robustrel as rr
from robustrel.core.errors import InputError, TooLargeError
from tests.io.trees import events, failure, gate, group, include, node, write
from tests.support import write_model

TOP = gate("top", node("and", "A", "B"))
DATA = node("model-data", events(A=0.5, B=0.25))


def test_a_list_of_files(tmp_path, run):
    files = [write(tmp_path / "tree.xml", TOP), write(tmp_path / "data.xml", DATA)]
    model = write_model(tmp_path, {"structure": {"fault_tree": ["tree.xml", "data.xml"]}})
    assert failure(rr.load(files)) == failure(rr.load(model)) == 0.125
    assert run("bounds", *files, "--json").json["failure_upper"] == [0.125]
    assert "give one model file" in run("bounds", model, files[0]).err


@pytest.mark.parametrize(
    "included",
    [
        include("sub/the%20data.xml"),
        include("sub/the data.xml", xpointer="xpointer(/opsa-mef/*)") * 2,
        node("model-data", include("sub/the data.xml", xpointer="xpointer(//define-basic-event)")),
        '<include file="sub\\the data.xml"/>',
        include("sub/onward.xml"),
    ],
)
def test_includes(tmp_path, included):
    write(tmp_path / "sub/the data.xml", DATA)
    write(tmp_path / "sub/onward.xml", include("../sub/the data.xml"))
    assert failure(rr.load(write(tmp_path / "tree.xml", TOP, included))) == 0.125


@pytest.mark.parametrize(
    ("included", "message"),
    [
        (include("../outside.xml"), "outside the model's folder"),
        (include("%2E%2E/outside.xml"), "outside the model's folder"),
        (include("link.xml"), "outside the model's folder"),
        (include("file:///outside.xml"), "URL is never read"),
        (include("https://example.invalid/data.xml"), "URL is never read"),
        (include("back.xml"), "circle, tree.xml -> back.xml -> tree.xml"),
        (include("."), "not an ordinary file"),
        (include("a%00b"), "not the name of a file"),
        (include("data.xml", parse="text"), "only XML"),
        (include("data.xml", xpointer="element(/1)"), "xpointer .* is not supported"),
        (include("data.xml", xpointer="xpointer(/other)"), "selects nothing"),
        (include("entity.xml"), "entities are not allowed"),
    ],
)
def test_includes_that_are_refused(tmp_path, included, message):
    folder = tmp_path / "model"
    write(folder / "data.xml", DATA)
    write(folder / "back.xml", include("tree.xml"))
    (folder / "link.xml").symlink_to(write(tmp_path / "outside.xml", DATA))
    (folder / "entity.xml").write_text('<!DOCTYPE opsa-mef [<!ENTITY x "y">]><opsa-mef>&x;</opsa-mef>')
    with pytest.raises(InputError, match=rf"tree\.xml: .*{message}"):
        rr.load(write(folder / "tree.xml", TOP, included))


def test_the_limits_hold_through_includes(tmp_path):
    for level in range(30):
        write(tmp_path / f"{level}.xml", node("model-data", include(f"{level + 1}.xml") * 2))
    write(tmp_path / "30.xml", "<!--" + " " * 2**20 + "-->")
    write(tmp_path / "deep.xml", "<a>" * 110_000 + "</a>" * 110_000)
    write(tmp_path / "many.xml", "<a/>" * 1_500_001)
    for name, message in {"0": "together are larger", "deep": "nested more than", "many": "XML elements"}.items():
        with pytest.raises(TooLargeError, match=message):
            rr.load(write(tmp_path / "tree.xml", TOP, include(f"{name}.xml")))


@pytest.fixture
def plant(tmp_path):
    def tree(name, formula):
        return node("define-fault-tree", node("define-gate", formula, name="TOP", role="private"), name=name)

    return write(
        tmp_path / "plant.xml",
        node("define-event-tree", node("set-house-event", name="A"), name="ET"),
        tree("One", node("and", "A", "B")),
        tree("Two", node("or", "A", "C")),
        tree("Broken", node("or", "D", "missing")),
        DATA,
        events(C=0.1, D='<extern-function name="f"/>'),
        group("unknown", ["X", "Y"], 2, 3),
        node("define-substitution", node("hypothesis", '<basic-event name="D"/>')),
    )


def test_several_tops_are_listed_and_each_loads_only_what_it_needs(plant, run):
    assert rr.top_gates(plant) == ["One.TOP", "Two.TOP", "Broken.TOP"]
    assert "3 top gates ('One.TOP', 'Two.TOP', 'Broken.TOP'); choose one with --top" in run("bounds", plant).err
    outcome = run("bounds", plant, "--top", "Two.TOP", "--json")
    assert outcome.json["failure_upper"] == pytest.approx([0.55])
    (note,) = (fact for fact in outcome.json["facts"] if fact["topic"] == "input")
    skipped = {part["kind"]: part["number"] for part in note["values"]["parts"]}
    assert skipped == {"event tree": 1, "substitution": 1, "common-cause group": 1, "other gate": 2}
    assert failure(rr.load(plant, top="One")) == 0.125
    assert "could be any of" in run("importance", plant, "--top", "TOP").err


def test_all_tops_in_one_table(plant, run):
    found = run("bounds", plant, "--all-tops", "--times", "1,2", "--json").json
    assert {each["top"]: each["failure_upper"][1] for each in found["tops"]} == pytest.approx(
        {"One.TOP": 0.125, "Two.TOP": 0.55}
    )
    assert "'missing' is undefined" in found["refused"]["Broken.TOP"]
    outcome = run("bounds", plant, "--all-tops", "--csv", "--details")
    assert [line.split(",")[0] for line in outcome.out.splitlines()] == ["top", "One.TOP", "Two.TOP", "Broken.TOP"]
    assert outcome.err.count("skipped") == 1


def test_a_model_file_may_have_types_for_other_tops(plant, run):
    types = {"c": {"components": ["C"], "failure_probability": [0.2, 0.4], "strength": 1}}
    model = write_model(plant.parent, {"structure": {"fault_tree": "plant.xml", "top": "One.TOP"}, "types": types})
    assert "no event under the top gate is of type c" in run("bounds", model).err
    assert run("bounds", model, "--top", "Two.TOP", "--json").json["failure_upper"] == pytest.approx([0.7])


@pytest.mark.parametrize(
    "other",
    [
        node("define-substitution", node("hypothesis", '<basic-event name="B"/>')),
        node("define-alignment", node("define-phase", node("set-house-event", name="H"), name="p"), name="a"),
        node("define-CCF-gruop", node("members", '<basic-event name="A"/>')),
    ],
)
def test_what_could_change_the_top_is_refused_by_name(tmp_path, other):
    tree = gate("top", node("or", "A", "B", "H")), node("define-house-event", name="H"), DATA
    with pytest.raises(InputError, match=r"<define-[\w-]+>.* is not supported, and it bears on '[ABH]'"):
        rr.load(write(tmp_path / "tree.xml", *tree, other))


def test_many_gates_that_pair_shared_switches_with_events_of_their_own(tmp_path):
    """Depth first, the diagram would have to remember all 30 switches of the first gate."""
    gates = [gate(f"g{k}", node("or", *(node("and", f"s{i}", f"e{k}_{i}") for i in range(30)))) for k in range(3)]
    laws = events(**{name: 0.1 for i in range(30) for name in (f"s{i}", f"e0_{i}", f"e1_{i}", f"e2_{i}")})
    model = rr.load(write(tmp_path / "tree.xml", gate("top", node("and", "g0", "g1", "g2")), *gates, laws))
    exact = sum(binom.pmf(on, 30, 0.1) * (1 - 0.9**on) ** 3 for on in range(31))
    assert failure(model) == pytest.approx(exact, rel=1e-12)


def test_the_bundled_plant_gives_scrams_numbers(run):
    files = [rr.examples.folder() / name for name in ("plant.xml", "plant_data.xml")]
    tops = run("bounds", *files, "--all-tops", "--times", 24, "--json").json["tops"]
    assert [each["failure_upper"][0] for each in tops] == pytest.approx([6.14138e-06, 3.41164e-05], rel=1e-5)
    found = run("importance", *files, "--top", "NoCooling", "--time", 24, "--cut-sets", 1, "--json").json
    first = found["components"][0]
    measures = [first[key][1] for key in ("fussell_vesely", "risk_achievement_worth", "risk_reduction_worth")]
    assert (first["component"], measures) == ("OperatorFails", pytest.approx([0.687018, 14.0533, 3.19508], rel=1e-5))
    assert [each["components"] for each in found["cut_sets"]] == [["PumpA", "PumpB", "OperatorFails"]]
