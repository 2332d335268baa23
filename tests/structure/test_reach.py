import networkx
import numpy as np
import pytest

import robustrel as rr
from robustrel.core.errors import RobustrelWarning
from robustrel.structure import Structure, off_path


@pytest.mark.parametrize(
    ("edges", "unused"),
    [
        (["s -> A -> t", "s -> B -> C"], ("B", "C")),
        (["s -> A -> t", "s <- B -> A"], ("B",)),
        (["s -- A -- t", "s -- B -- C"], ("B", "C")),
        (["s -> A -> t", "A -> B -> C -> A"], ("B", "C")),
        (["s -> A -> t -> B -> A"], ("B",)),
        (["s -> A -> C -> t", "s -> B -> D -> t", "A -- E -- D"], ()),
    ],
)
def test_forgotten_and_reversed_arrows_are_found(edges, unused):
    assert off_path(Structure.from_edges(edges)) == unused


def test_only_a_network_as_stated_counts():
    assert off_path(Structure.from_path_sets([["A"], ["A", "B"]])) == ()
    assert off_path(Structure.from_edges(["s -> A -> B -> t", "s -> C -> t"]).given(["A"])) == ()


@pytest.mark.parametrize("kind", ["two-way", "acyclic", "any"])
def test_agrees_with_a_list_of_all_paths(kind):
    rng = np.random.default_rng(1)
    for _ in range(60):
        graph = networkx.Graph() if kind == "two-way" else networkx.DiGraph()
        graph.add_edges_from([(0, 4), (4, 9)])
        for pair in rng.integers(10, size=(11, 2)).tolist():
            if set(pair) != {0, 9} and pair[0] != pair[1]:
                graph.add_edge(*(sorted(pair) if kind == "acyclic" else pair))
        used = {node for path in networkx.all_simple_paths(graph, 0, 9) for node in path}
        unused = {str(node) for node in graph if node not in used}
        found = set(off_path(Structure.from_networkx(graph, source=0, target=9)))
        assert found <= unused if kind == "any" else found == unused


def test_loading_a_model_names_them(tmp_path):
    model = tmp_path / "model.toml"
    model.write_text(
        '[structure]\nedges = ["s -> P1 -> t", "s -> P2 -> P3"]\n'
        '[types.P]\ncomponents = ["P*"]\nshape = 2\nmean_life = [1, 2]\nstrength = [1, 2]\n'
    )
    with pytest.warns(RobustrelWarning, match="passes through .*P2.*P3.*check the arrows"):
        assert rr.load(model).sections == ("structure",)
