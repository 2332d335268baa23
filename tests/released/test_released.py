"""What was released keeps working: removing, renaming or changing anything fails, and adding passes.

A record is never edited. A released result that was wrong goes into `corrections.py`.
"""

import fnmatch
import functools
import json
import math
from pathlib import Path

import pytest

from tests.released import answers, surface
from tests.released.accuracy import accuracy_of
from tests.released.corrections import CORRECTED

RECORDS = {path.stem: json.loads(path.read_text("utf-8")) for path in sorted(Path(__file__).parent.glob("*.json"))}
POSITIONAL = ("positional_only", "positional_or_keyword")

names, flags = functools.cache(surface.names), functools.cache(surface.flags)


def recorded(part):
    """The keys that any release has in this part of its record."""
    return list(dict.fromkeys(key for record in RECORDS.values() for key in record[part]))


def signature_breaks(old, new):
    """The calls that `old` allows and `new` does not, or answers otherwise. A default may become None."""
    current = {name: (place, kind, default) for place, (name, kind, *default) in enumerate(new)}
    for place, (name, kind, *default) in enumerate(old):
        if kind.startswith("var_"):
            if not any(each[1] == kind for each in new):
                yield f"*{name} is gone"
        elif name not in current:
            yield f"{name} is gone"
        elif kind in POSITIONAL and current[name][:2] not in ((place, kind), (place, POSITIONAL[1])):
            yield f"{name} has moved"
        elif default and current[name][2] not in (default, [None]):
            yield f"the default of {name} has changed"
    released = {each[0] for each in old}
    yield from (f"{n} is new and required" for n, k, *d in new if n not in released and not d and "var_" not in k)


def differences(old, new, case="", place=""):
    """The places at which `new` lacks or changes something in `old`."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key, value in old.items():
            if key in new:
                yield from differences(value, new[key], case, f"{place}/{key}")
            else:
                yield f"{place}/{key}", "is gone"
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, case, f"{place}/{index}")
    elif isinstance(old, float) and type(new) in (int, float):
        accuracy = accuracy_of(case, place)
        if not math.isclose(old, new, rel_tol=accuracy.relative, abs_tol=accuracy.absolute):
            yield place, f"was {old} and is {new}"
    elif old != new or isinstance(old, bool) != isinstance(new, bool):
        yield place, f"was {old!r:.200} and is {new!r:.200}"


def uncorrected(part, case, new):
    """What has changed since any release that recorded this case, and is not listed as a correction of that release."""
    found = []
    for release, record in RECORDS.items():
        corrected = [pattern for each, pattern in CORRECTED[release] if fnmatch.fnmatchcase(case, each)]
        for place, change in differences(record[part][case], new, case) if case in record[part] else ():
            if change == "is gone" or not any(fnmatch.fnmatchcase(place, pattern) for pattern in corrected):
                found.append(f"{release}: {place} {change}")
    return found


@pytest.mark.parametrize("release", RECORDS)
def test_every_name_and_signature_stays(release):
    breaks = []
    for name, old in RECORDS[release]["names"].items():
        new = names().get(name)
        if new is None or ("parameters" in old) != ("parameters" in new):
            breaks.append(f"{name} is gone")
            continue
        breaks += [f"{name}: {each}" for each in signature_breaks(old.get("parameters", []), new.get("parameters", []))]
        breaks += [f"{name} is no longer a {base}" for base in old.get("bases", []) if base not in new["bases"]]
    assert breaks == []


@pytest.mark.parametrize(("release", "command"), [(name, c) for name in RECORDS for c in RECORDS[name]["flags"]])
def test_every_flag_stays(release, command):
    old, new = RECORDS[release]["flags"][command], flags()[command]
    assert old.keys() <= new.keys()
    for flag, now in new.items():
        was = old.get(flag, now | {"required": False})
        assert now["required"] <= was["required"], flag
        assert now["many"] >= was["many"], flag
        assert now["takes_value"] == was["takes_value"], flag
        assert was["required"] or now["default"] in (was["default"], None), flag
        assert not now["choices"] or set() < set(was["choices"]) <= set(now["choices"]), flag


@pytest.mark.parametrize(
    "command",
    [
        pytest.param(each, marks=[pytest.mark.slow] if "--inspect-every" in each else [])
        for each in recorded("commands")
    ],
)
def test_every_command_answers_as_released(command):
    assert uncorrected("commands", command, answers.command_answer(command)) == []


@pytest.mark.parametrize("call", recorded("calls"))
def test_every_call_answers_as_released(call):
    assert uncorrected("calls", call, answers.call_answer(call)) == []


@pytest.mark.parametrize(
    ("new", "breaks"),
    [
        ([["a", POSITIONAL[1]], ["b", "keyword_only", 1]], False),
        ([["a", POSITIONAL[1], 0], ["b", POSITIONAL[1], None], ["c", "keyword_only", 2]], False),
        ([["a", POSITIONAL[1]]], True),
        ([["z", POSITIONAL[1]], ["b", "keyword_only", 1]], True),
        ([["a", "keyword_only"], ["b", "keyword_only", 1]], True),
        ([["a", POSITIONAL[1]], ["b", "keyword_only", 2]], True),
        ([["a", POSITIONAL[1]], ["b", "keyword_only"]], True),
        ([["a", POSITIONAL[1]], ["b", "keyword_only", 1], ["c", "keyword_only"]], True),
    ],
)
def test_the_check_on_signatures_tells_additions_from_breaks(new, breaks):
    assert any(signature_breaks([["a", POSITIONAL[1]], ["b", "keyword_only", 1]], new)) == breaks


@pytest.mark.parametrize(
    ("new", "breaks"),
    [
        ({"rows": [{"x": 1.0, "level": "mild", "more": 2}], "more": 3}, False),
        ({"rows": [{"x": 1.0001, "level": "mild"}]}, True),
        ({"rows": [{"x": 1.0, "level": "none"}]}, True),
        ({"rows": [{"y": 1.0, "level": "mild"}]}, True),
        ({"rows": []}, True),
    ],
)
def test_the_check_on_answers_tells_additions_from_breaks(new, breaks):
    assert any(differences({"rows": [{"x": 1.0, "level": "mild"}]}, new)) == breaks


def test_an_absolute_accuracy_holds_only_for_its_own_method():
    old, new = (
        {"replacements": {"preventive_lower": [9.02294e-7]}},
        {"replacements": {"preventive_lower": [9.02297e-7]}},
    )
    assert not any(differences(old, new, "shocks shocks.toml"))
    assert any(differences(old, new, "bounds brake.toml"))
    assert any(differences(old, {"replacements": {"preventive_lower": [9.1e-7]}}, "shocks shocks.toml"))
