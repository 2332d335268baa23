"""Every kind of statement renders, for values of every form that its signature allows."""

import importlib
import inspect
import json
import math
import pkgutil
import random
import re
import types
import typing
from pathlib import Path

import pytest

import robustrel
from robustrel import wording
from robustrel.core.interval import Interval
from robustrel.results.statement import Statement

SOURCE = "\n".join(path.read_text("utf-8") for path in Path(robustrel.__file__).parent.rglob("*.py"))
MODULES = [importlib.import_module(each.name) for each in pkgutil.walk_packages(wording.__path__, "robustrel.wording.")]
KINDS = [
    value
    for module in MODULES
    for value in vars(module).values()
    if inspect.isfunction(value) and value.__module__ == module.__name__ and hasattr(value, "__wrapped__")
]
SAMPLES = {
    bool: [False, True],
    int: [1, 2, 17],
    float: [0.04, 0.5, 0.93],
    str: ["pump", "years"],
    type(None): [None],
    Interval: [Interval(0.2, 0.2), Interval(0.03, 0.4)],
    Statement: [Statement("inner", "guide", {}, "An inner statement.")],
}


def sample(form, rng):
    origin, parts = typing.get_origin(form), typing.get_args(form)
    if origin is typing.Literal:
        return rng.choice(parts)
    if origin in (typing.Union, types.UnionType):
        return sample(rng.choice(parts), rng)
    if origin is tuple:
        forms = parts[:1] * rng.choice([1, 2, 20]) if parts[-1] is ... else parts
        return tuple(sample(each, rng) for each in forms)
    if form in SAMPLES:
        return rng.choice(SAMPLES[form])
    assert hasattr(form, "_fields"), f"{form} is not a plain value"
    return form(*(sample(each, rng) for each in typing.get_type_hints(form).values()))


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: f"{kind.__module__.rpartition('.')[2]}.{kind.__name__}")
def test_a_kind_renders_and_keeps_its_values(kind):
    forms = {name: form for name, form in typing.get_type_hints(kind.__wrapped__).items() if name != "return"}
    parameters = inspect.signature(kind).parameters.values()
    assert all(each.kind is each.KEYWORD_ONLY and each.default is each.empty for each in parameters)
    rng = random.Random(0)
    for _ in range(40):
        fact = kind(**{name: sample(form, rng) for name, form in forms.items()})
        assert fact.sentence.strip() == fact.sentence != ""
        assert not re.search(r"\bNone\b|\bnan\b|Interval\(|  |(?<!\.)\.\.(?!\.)", fact.text)
        assert json.loads(json.dumps(fact.to_dict()))["values"].keys() == forms.keys()


def test_each_kind_has_a_name_of_its_own_and_is_used():
    names = [kind.__name__ for kind in KINDS]
    assert sorted(name for name in set(names) if names.count(name) > 1) == []
    words = re.findall(r"\w+", SOURCE)
    assert [name for name in names if words.count(name) < 2] == []


@pytest.mark.parametrize(
    ("ends", "text"),
    [
        ((0.9999999999999998, 1), "1"),
        ((0.999123, 0.999876), "0.9991 to 0.99988"),
        ((0.97, 0.9991), "0.97 to 0.9991"),
        ((1234.5, 5678.9), "1,200 to 5,700"),
        ((4.41, 4.47), "4.41 to 4.47"),
        ((0, math.inf), "0 to infinite"),
        ((math.inf, math.inf), "infinite"),
        ((-0.0312, 2.56), "-0.031 to 2.6"),
        ((2.345e-7, 8.1e-6), "2.3e-07 to 8.1e-06"),
    ],
)
def test_a_range_has_the_digits_that_its_width_deserves(ends, text):
    assert wording.numbers.range_text(Interval(*ends)) == text
