"""Reference values, and models written as dictionaries."""

import json
import tempfile
import warnings
from pathlib import Path

import robustrel as rr

ROOT = Path(__file__).parents[1]


def reference(name):
    return json.loads((ROOT / "tests" / "reference" / f"{name}.json").read_text())


def to_toml(model):
    return "".join(f"{_value(key)} = {_value(value)}\n" for key, value in model.items())


def write_model(folder, model, name="model.toml"):
    path = Path(folder) / name
    path.write_text(to_toml(model), encoding="utf-8")
    return path


def load(model):
    # Random data may well reject the shape; that warning has tests of its own.
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore", category=rr.ShapeWarning):
        return rr.load(write_model(folder, model))


def brake(case):
    """One of prior, case1, case2, case3 and precise."""
    return load(reference("brake")[case]["model"])


def one_unit(**prior):
    return rr.System(rr.Structure.from_blocks("A"), {"A": rr.ComponentType(["A"], rr.PriorSet(**prior))})


def _value(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_value(key)} = {_value(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_value, value)) + "]"
    return str(value) if isinstance(value, float) else json.dumps(value, ensure_ascii=False)
