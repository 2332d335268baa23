"""From an object back to the plain arguments that would make it again, so that a model can be saved to a file."""

import inspect
import itertools
import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import fields, is_dataclass

import numpy as np

from robustrel.core.errors import InputError
from robustrel.core.interval import Interval
from robustrel.core.keys import Toml


def plain(value: object) -> object:
    """The value in numbers, texts, lists and tables. A range of zero width is a number."""
    if isinstance(value, Interval):
        return plain(value.low if value.is_point else list(value))
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        is_table = value and all(type(item) is tuple and len(item) == 2 and isinstance(item[0], str) for item in value)
        return plain(dict(value)) if is_table else [plain(item) for item in value]
    return value


def arguments(instance: object) -> Toml:
    """The fewest arguments, named as its attributes are, from which its class makes an equal object."""
    kind: Callable[..., object] = type(instance)
    parameters = inspect.signature(kind).parameters
    held = {name: plain(value) for name in parameters if (value := getattr(instance, name, None)) is not None}
    optional = [name for name in held if parameters[name].default is not inspect.Parameter.empty]
    for size in range(len(optional) + 1):
        for chosen in itertools.combinations(optional, size):
            given = {name: value for name, value in held.items() if name in chosen or name not in optional}
            with suppress(InputError):
                if difference(kind(**given), instance) is None:
                    return given
    raise InputError(f"a model file has no keys for {instance!r}")


def difference(one: object, other: object, view: Callable[[object], object] = lambda value: value) -> list[str] | None:
    """The keys that lead to the first place where two objects differ by more than rounding, or None if they do not.

    Each object, and each part of it, is first put through `view`.
    """
    one, other = (_contents(view(each)) for each in (one, other))
    if isinstance(one, Mapping) and isinstance(other, Mapping):
        pairs = [(str(key), one.get(key), other.get(key)) for key in {**one, **other}]
    elif isinstance(one, list | tuple) and isinstance(other, list | tuple) and len(one) == len(other):
        pairs = [("", *pair) for pair in zip(one, other, strict=True)]
    elif isinstance(one, float | int) and isinstance(other, float | int):
        return None if math.isclose(one, other, rel_tol=1e-14) else []
    else:
        return None if type(one) is type(other) and one == other else []
    for key, *pair in pairs:
        if (rest := difference(pair[0], pair[1], view)) is not None:
            return [key, *rest] if key else rest
    return None


def _contents(value: object) -> object:
    if is_dataclass(value) and not isinstance(value, type):
        return {each.name: getattr(value, each.name) for each in fields(value) if each.compare and each.name[0] != "_"}
    return plain(value) if isinstance(value, np.ndarray | np.generic) else value
