"""Rules for the whole package: docstrings, class names, and the seams around laws, planners and forecasts."""

import ast
import dataclasses
import importlib
import inspect
import re
import textwrap
from collections import defaultdict
from pathlib import Path
from typing import Protocol

import pytest

import robustrel
from robustrel.laws.life import LifeProcess
from robustrel.laws.opinion import Opinion
from robustrel.laws.posterior import Posterior
from robustrel.laws.priors import Priors
from robustrel.laws.process import Process
from robustrel.laws.protocol import Law
from robustrel.laws.section import TypeSection
from robustrel.maintenance.choices import CRITERIA, RULES
from tests.released.surface import MODULES

PACKAGE = Path(robustrel.__file__).parent


def released():
    """The released functions and classes, and the public methods and properties that the package gives those."""
    found = {}
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            value = getattr(module, name)
            if callable(value):
                found.setdefault(value, f"{module.__name__}.{name}")
            for key in dir(value) if inspect.isclass(value) else ():
                owner = next(base for base in value.__mro__ if key in vars(base))
                method = vars(owner)[key]
                if key[0] != "_" and owner.__module__.startswith("robustrel") and key not in fields_of(value):
                    method = getattr(method, "__func__", method)
                    if inspect.isfunction(method) or isinstance(method, property):
                        found.setdefault(method, f"{owner.__module__}.{owner.__name__}.{key}")
    return {name: value for value, name in found.items()}


def fields_of(cls):
    return (
        [each.name for each in dataclasses.fields(cls)]
        if dataclasses.is_dataclass(cls)
        else getattr(cls, "_fields", ())
    )


def sections(value):
    """For each section of a numpydoc docstring, the names of its entries."""
    parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.cleandoc(value.__doc__), flags=re.M)
    return {
        title: [name.strip(" *\\") for line in re.findall(r"^[^\s:][^:\n]*", body, re.M) for name in line.split(",")]
        for title, body in zip(parts[1::2], parts[2::2], strict=True)
    }


def parameters_of(value):
    return {name for name in inspect.signature(value).parameters if name not in ("self", "cls") and name[0] != "_"}


RELEASED = released()


@pytest.mark.parametrize("name", RELEASED)
def test_a_released_name_is_documented(name):
    value = RELEASED[name]
    # A dataclass without a docstring is given its signature as one.
    assert value.__doc__
    assert not value.__doc__.startswith(f"{name.rpartition('.')[2]}(")
    assert not re.match(r".*\n\s*---", value.__doc__), "the summary is missing"
    if isinstance(value, property) or (inspect.isclass(value) and issubclass(value, BaseException)):
        return
    found = sections(value)
    assert all(each.isidentifier() for each in found.get("Attributes", ()))
    if inspect.isclass(value) and "Parameters" not in found:
        assert parameters_of(value) <= set(found.get("Attributes", ())) | inherited_attributes(value)
        assert all(hasattr(value, each) or each in fields_of(value) for each in found.get("Attributes", ()))
    else:
        assert sorted(found.get("Parameters", ())) == sorted(parameters_of(value))
    if not inspect.isclass(value):
        returns = inspect.signature(value).return_annotation not in (None, "None")
        assert returns == ("Returns" in found or "Yields" in found)


def inherited_attributes(cls):
    return {name for base in cls.__mro__[1:] if base.__doc__ for name in sections(base).get("Attributes", ())}


@pytest.fixture(scope="module")
def nodes():
    trees = {path.relative_to(PACKAGE): ast.parse(path.read_text("utf-8")) for path in PACKAGE.rglob("*.py")}
    return [(path, node) for path, tree in trees.items() for node in ast.walk(tree)]


def test_no_public_class_name_is_defined_twice(nodes):
    places = defaultdict(list)
    for path, node in nodes:
        if isinstance(node, ast.ClassDef) and node.name[0] != "_":
            places[node.name].append(str(path))
    assert "System" in places
    # `monitoring.Posterior` is a released result, and no user meets the protocol of that name.
    places["Posterior"].remove(str(Path("laws/posterior.py")))
    assert {name: paths for name, paths in places.items() if len(paths) > 1} == {}


def below(cls):
    """The names of all its subclasses."""
    return {name for each in cls.__subclasses__() for name in (each.__name__, *below(each))}


def test_nothing_above_the_laws_asks_for_the_class_of_one(nodes):
    laws = {name for base in (Law, Opinion, Priors, Process, LifeProcess) for name in below(base)}
    laws |= {"ShapePrior", "KnownLaw"}
    assert {"PriorSet", "KnownWeibull", "ConstantProbability"} <= laws
    asking = [
        f"{path}:{node.lineno}"
        for path, node in nodes
        if path.parts[0] != "laws"
        and isinstance(node, ast.Call)
        and getattr(node.func, "id", "") == "isinstance"
        and laws.intersection(re.findall(r"\w+", ast.unparse(node.args[1])))
    ]
    assert asking == []


def classes_with_base(nodes, *bases):
    """The names of the package's classes that derive from these, whether or not their modules are loaded."""
    parents = {n.name: {ast.unparse(base) for base in n.bases} for _, n in nodes if isinstance(n, ast.ClassDef)}
    found = set(bases)
    while more := {name for name, own in parents.items() if own & found} - found:
        found |= more
    return found - set(bases)


def places_that_ask_for(nodes, classes):
    """Where one of these classes is compared with, tested for, matched, or joined to another in a union."""

    def operands(node):
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("isinstance", "issubclass"):
            return getattr(node.args[1], "elts", node.args[1:])
        if isinstance(node, ast.Compare):
            return [] if ast.unparse(node.comparators[-1]) == "None" else [node.left, *node.comparators]
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitOr):
            return [] if ast.unparse(node.right) == "None" else [node.left, node.right]
        return [node.cls] if isinstance(node, ast.MatchClass) else []

    return [
        f"{path}:{node.lineno}"
        for path, node in nodes
        if any(ast.unparse(each).rpartition(".")[2] in classes for each in operands(node))
    ]


def test_nothing_asks_for_the_class_of_a_planner(nodes):
    planners = classes_with_base(nodes, "Planner", "Explanation", "Optimum")
    assert {"CyclePlanner", "LongRunPlanner", "Regret"} <= planners
    assert places_that_ask_for(nodes, planners) == []


def test_nothing_asks_which_forecaster_a_system_has(nodes):
    forecasts = classes_with_base(nodes, "Forecast")
    assert {"IndependentForecast", "InformedForecast"} <= forecasts
    assert places_that_ask_for(nodes, forecasts | {"OpenRecords", "forecaster"}) == []


MAY_COMPARE = {
    "maintenance/terms.py": {*CRITERIA, *RULES},  # checks the options
    "report/page.py": {"one-cycle"},  # tells the default options from others
    # Within one planner: the two formulas for the cost of a cycle, and which prior the long run waits for.
    "maintenance/one_cycle/pricing.py": {"one-cycle", "renewal"},
    "maintenance/planners/cycle.py": {"one-cycle"},
    "maintenance/long_run/policy.py": {"minimax"},
}


def test_only_a_planner_branches_on_its_criterion_or_rule(nodes):
    asking = []
    for path, node in nodes:
        if path.parts[0] in ("risk", "shocks") or path.stem in ("risk", "shocks"):
            continue  # these methods have rules of their own, and no planner
        if isinstance(node, ast.Compare | ast.Match) and re.search(r"criterion|rule\b", ast.unparse(node)):
            words = {each.value for each in ast.walk(node) if isinstance(each, ast.Constant)}
            if words & {*CRITERIA, *RULES} - MAY_COMPARE.get(path.as_posix(), set()):
                asking.append(f"{path}:{node.lineno}")
    assert asking == []


def test_only_the_released_readers_fall_back_on_a_guess():
    users = {
        path.relative_to(PACKAGE).as_posix()
        for path in PACKAGE.rglob("*.py")
        if "fallback.by_" in path.read_text("utf-8")
    }
    life = {f"tables/life/{name}.py" for name in ("recognition", "status", "totals", "triangle")}
    assert users == life | {f"io/logs/{name}.py" for name in ("autopsies", "fleet_columns", "shocks")}


def classes_of_the_laws():
    paths = [path.relative_to(PACKAGE.parent) for path in (PACKAGE / "laws").rglob("[!_]*.py")]
    modules = [importlib.import_module(".".join(path.with_suffix("").parts)) for path in paths]
    return [cls for m in modules for cls in vars(m).values() if inspect.isclass(cls) and cls.__module__ == m.__name__]


def public_members(cls):
    """Methods, properties, fields and the attributes that `__init__` sets, as far as the package defines them."""
    names = set()
    for base in cls.__mro__:
        if base.__module__.startswith("robustrel.laws"):
            tree = ast.parse(textwrap.dedent(inspect.getsource(base)))
            stored = [n for n in ast.walk(tree) if isinstance(n, ast.Attribute) and isinstance(n.ctx, ast.Store)]
            names |= {*vars(base), *inspect.get_annotations(base)}
            names |= {node.attr for node in stored if ast.unparse(node.value) == "self"}
    return {name for name in names if name[0] != "_"}


def test_no_protocol_or_base_class_of_the_laws_has_over_15_public_members():
    classes = classes_of_the_laws()
    bases = [cls for cls in classes if cls.__subclasses__() or inspect.isabstract(cls) or Protocol in cls.__bases__]
    # The keys of a type in a model file are a table of data, which nothing implements.
    members = {cls: public_members(cls) for cls in bases if cls is not TypeSection}
    assert {Law, Posterior, Process, LifeProcess} <= members.keys()
    assert {"prior", "counts", "posterior"} <= members[Law]
    assert {cls.__name__: len(names) for cls, names in members.items() if len(names) > 15} == {}


def test_no_method_of_the_laws_only_raises(nodes):
    def only_raises(function):
        body = function.body[1:] if ast.get_docstring(function) else function.body
        return bool(body) and isinstance(body[0], ast.Raise)

    classes = [(path, node) for path, node in nodes if path.parts[0] == "laws" and isinstance(node, ast.ClassDef)]
    methods = [(path, each) for path, cls in classes for each in cls.body if isinstance(each, ast.FunctionDef)]
    assert methods
    assert [f"{path}:{method.lineno}" for path, method in methods if only_raises(method)] == []
