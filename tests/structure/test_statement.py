import json

import networkx
import numpy as np
import pytest

from robustrel.core.cache import SizedCache
from robustrel.core.errors import InputError
from robustrel.structure import Blocks, Edge, Gate, Network, Structure, evaluator, lightest_cut
from tests.structure.systems import BRAKE

TYPES = {"M": ["M"], "H": ["H"], "C": ["C1", "C2", "C3", "C4"], "P": ["P1", "P2", "P3", "P4"]}


def test_the_brake_system():
    brake = Structure.from_edges(BRAKE)
    assert brake.components == ("M", "H", "P3", "P4", "C1", "P1", "C2", "P2", "C3", "C4")
    found = brake.signature(TYPES)
    # The hand brake alone needs one of two particular pads; the foot brake a cylinder with its own pad.
    np.testing.assert_array_equal(found.works[0, 1, 2], [0, 1 / 2, 5 / 6, 1, 1])
    np.testing.assert_array_equal(found.works[1, 0, 1], [0, 1 / 4, 1 / 2, 3 / 4, 1])
    data = json.loads(json.dumps(found.to_dict()))
    # M and H are a cut set, and H and P3 a path set.
    assert data.pop("facts")[0]["values"] == {"units": 10, "fewest_failed": 2, "fewest_working": 2}
    assert data == {"types": list(TYPES), "signature": found.works.tolist()}


def test_names_may_be_any_text():
    names = ["<script>", "a$b$_c", "泵-1", "Pump A", "x>y"]
    assert Structure.from_edges(["->".join(["s", *names, "t"])]).components == tuple(names)
    assert Structure.from_edges([("s", "a -> b"), ("a -> b", 7), [7, "t"]]).components == ("a -> b", "7")
    assert Structure.from_blocks({"series": [1, np.int64(2), {"series": ["1", "s"]}]}).components == ("1", "2", "s")


def test_the_description_keeps_what_was_stated():
    network = Structure.from_edges(["t <- J <-> A", "s --> A"], junctions=["J"])
    edges = Edge("J", "t"), Edge("J", "A", two_way=True), Edge("s", "A")
    assert network.description == Network(edges, junctions=("J",))
    blocks = Structure.from_blocks({"series": ["A", {"at_least": 2, "of": ["B", "C", "D"]}]})
    assert blocks.description == Blocks((Gate(2, ("B", "C", "D")), Gate(2, ("A", 0))))


@pytest.mark.parametrize(("kind", "paths"), [(networkx.DiGraph, 1), (networkx.Graph, 2), (networkx.MultiGraph, 2)])
def test_networkx_graphs_keep_their_direction(kind, paths):
    graph = networkx.cycle_graph(5, create_using=kind)
    graph.add_node("spare")
    structure = Structure.from_networkx(graph, source=0, target=3, junctions=[2])
    assert structure.components == ("1", "4", "spare")
    assert structure.minimal_path_sets() == [("1",), ("4",)][:paths]


def test_a_failed_system_is_a_structure_too():
    pair = Structure.from_blocks({"parallel": ["A", "B"]})
    failed = pair.given(["A"]).given(["A", "B"])
    assert failed == pair.given(["B", "A"]) != pair
    assert (failed.components, failed.works(), lightest_cut(failed, {})) == ((), False, 0)
    assert (failed.minimal_cut_sets(), failed.minimal_path_sets()) == ([()], [])
    assert failed.signature({"T": []}).fails.tolist() == [1]
    for route in ("table", "diagram"):
        assert evaluator(failed, (), route).evaluate([]).tolist() == [[0], [1]]


def test_the_cache_drops_what_was_used_longest_ago():
    cache = SizedCache(entries=3, size=10)
    for key in "abc":
        cache.put(key, key, 3)
    cache.get("a")
    cache.put("d", "d", 6)
    assert [cache.get(key) for key in "abcd"] == ["a", None, None, "d"]


def ring():
    block = {"series": ["A"]}
    block["series"].append(block)
    return block


@pytest.mark.parametrize(
    ("form", "stated", "message"),
    [
        ("edges", ["s -> A", "B -> t"], "no path from s to t.*'A'"),
        ("edges", ["t -> A -> s"], "no path from s to t"),
        ("edges", ["S -> A -> t"], "must start at 's'.*did you mean 'S'"),
        ("edges", [], "no path from s to t"),
        ("edges", ["s -> A -> t", "t -- s"], "directly, so the system could never fail"),
        ("edges", ["s => A"], "edge 's => A': it has no arrow"),
        ("edges", ["s -> -> t"], "a name on each side"),
        ("edges", [("s", "A", "t")], "a pair of names"),
        ("edges", [("s", None)], "None is not a name"),
        ("edges", {"s": "t"}, "edges must be a list"),
        ("blocks", {"series": ["A", {"paralel": ["B"]}]}, "series item 2: unknown key.*mean 'parallel'"),
        ("blocks", {"series": ["A"], "parallel": ["B"]}, "has 'series' and 'parallel'"),
        ("blocks", {"at_least": 2}, "'at_least' alone"),
        ("blocks", {}, "no key"),
        ("blocks", {"series": []}, "'series' is empty"),
        ("blocks", {"series": "AB"}, "'series' must be a list"),
        ("blocks", {"series": [["A", "B"]]}, "does not say how its members combine"),
        ("blocks", {"series": [1.5]}, "1.5 is not a name"),
        ("blocks", {"series": [" "]}, "is not a name"),
        ("blocks", {"at_least": 2, "of": ["A", "A", "B"]}, "lists 'A' 2 times"),
        *(("blocks", {"at_least": k, "of": ["A", "B"]}, "from 1 to 2") for k in (0, 3, 1.5, True, "1", np.nan)),
        ("blocks", ring(), "contains itself"),
        ("path_sets", [], "no path sets"),
        ("path_sets", ["AB"], "path set 1 must be a list"),
        ("cut_sets", [["A"], []], "cut set 2 is empty"),
        ("networkx", [("s", "t")], "expected a networkx graph"),
        ("networkx", networkx.path_graph(["s", 1, "1", "t"]), "both named '1'"),
    ],
)
def test_bad_statements(form, stated, message):
    with pytest.raises(InputError, match=message):
        getattr(Structure, f"from_{form}")(stated)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: s.works(["c1"]), "component 'c1' is not in the structure; did you mean 'C1'"),
        (lambda s: s.given(["X"]), "'X' is not in the structure"),
        (lambda s: s.signature(TYPES | {"H": []}), r"no type is given for \['H'\]"),
        (lambda s: s.signature(TYPES | {"X": ["M"]}), "'M' already has the type 'M'"),
        (lambda s: s.signature(TYPES | {"X": ["P5"]}), "type 'X': component 'P5'"),
        (lambda s: s.minimal_cut_sets(limit=None), "limit must be a number"),
        (lambda s: evaluator(s, ((("M",),),)), "each component"),
        (lambda _: Structure.from_edges(BRAKE, junctions=["m"]), "junction 'm'.*did you mean 'M'"),
        (lambda _: Structure.from_edges(BRAKE, junctions=["H", "P3"]), "through junctions alone"),
        (lambda _: Structure.from_blocks({"parallel": ["A", "J"]}, junctions=["J"]), "could never fail"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(InputError, match=message):
        call(Structure.from_edges(BRAKE))


@pytest.mark.parametrize(
    ("failed", "kind", "values"),
    [
        ([], "signature_extremes", {"units": 4, "fewest_failed": 2, "fewest_working": 3}),
        (["A"], "signature_extremes", {"units": 3, "fewest_failed": 1, "fewest_working": 3}),
        (["A", "B"], "signature_is_constant", {"works": False}),
        (["A", "B", "C", "D"], "signature_is_constant", {"works": False}),
    ],
)
def test_a_signature_says_how_few_failures_can_stop_the_system(failed, kind, values):
    rest = Structure.from_blocks({"at_least": 3, "of": list("ABCD")}).given(failed)
    found = rest.signature({"unit": list(rest.components)})
    assert (found.facts[0].kind, found.facts[0].values) == (kind, values)
    assert found.facts[0].text in found._repr_html_()
