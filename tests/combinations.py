"""Every feature of a model and every command, as small model files and command lines. A test and a benchmark run them.

Each model is a unit A in series with a redundant block of B1, B2 and sometimes more, whose type carries the feature.
"""

import contextlib
import io
import warnings
from pathlib import Path
from typing import NamedTuple

import robustrel as rr
from robustrel.cli import main
from robustrel.system import needs
from robustrel.system.system import subject_of, with_tree_repairs
from tests.support import write_model

PAIR = {"series": ["A", {"parallel": ["B1", "B2"]}]}
TRAINS = {"parallel": [{"series": ["A1", "B1"]}, {"series": ["A2", "B2"]}]}
VOTE = {"series": ["A", {"vote": "2oo3", "of": ["B1", "B2", "B3"]}]}
STANDBY = {"series": ["A", {"standby": ["B1", "B2"], "start_failure": 0.02}]}

WEARING = {"shape": 3, "mean_life": [12, 15], "strength": 4}
RATE = {"mean_rate": [0.1, 0.2], "strength": [2, 4]}
WEIBULL = {"shape": 2, "mean_life": [5, 8], "strength": [2, 4]}
REPAIRED = RATE | {"repair_time": 0.1}
TESTED = RATE | {"test_interval": 0.5}
TESTED_AND_REPAIRED = TESTED | {"repair_time": 0.05}

COMMON = {
    "format": 1,
    "name": "Plant",
    "time_unit": "years",
    "costs": {"preventive": 1, "corrective": 8, "per_component": 0.3, "setup": 0.1},
    "target": {"failure_probability": 0.03, "time": 1},
}

RECORDS = """system,time,event,components
one,3,system failed,B1 B2
two,4,system failed,A B1
three,2,system working,
four,1,system failed,B1 B2
"""
LOG = "asset,time,event,component\nnorth,1.2,failed,B1\nnorth,2,seen,\nsouth,3,seen,\n"
TREE = """<opsa-mef><define-fault-tree name="plant">
<define-gate name="top"><or><basic-event name="A"/><gate name="block"/></or></define-gate>
<define-gate name="block"><and><basic-event name="B1"/>{second}</and></define-gate>
{events}</define-fault-tree></opsa-mef>"""
EVENT = """<define-basic-event name="{name}"><exponential>
<float value="{rate}"/><system-mission-time/></exponential></define-basic-event>
"""


def plant(block, blocks=PAIR, **sections):
    types = {"A": {"components": ["A*"], **WEARING}, "B": {"components": ["B*"], **block}}
    return COMMON | {"structure": {"blocks": blocks}, "types": types} | sections


def trains(**repair):
    types = {name: {"components": [f"{name}*"], **RATE, **repair} for name in "AB"}
    return COMMON | {"structure": {"blocks": TRAINS}, "types": types}


def tree(file):
    """The events keep the laws of the file, but for A, so that there is a type to test."""
    return COMMON | {"structure": {"fault_tree": file}, "types": {"A": {"components": ["A"], **WEARING}}}


def informed(*, inform):
    return plant(WEIBULL, monitoring={"records": "records.csv", "inform": inform})


class Feature(NamedTuple):
    """A model that has the feature, and the nearest model that has not."""

    model: dict
    without: dict


FEATURES = {
    "rate": Feature(plant(RATE), plant(WEIBULL)),
    "demand": Feature(plant({"failure_probability": [0.1, 0.2], "strength": [2, 4]}), plant(RATE)),
    "Weibull": Feature(plant(WEIBULL), plant(WEIBULL | {"shape": 1})),
    "shape range": Feature(plant(WEIBULL | {"shape": [1.5, 2.5]}), plant(WEIBULL)),
    "survival": Feature(
        plant({"survival": {"times": [1, 3, 6], "lower": [0.85, 0.6, 0.2], "upper": [0.95, 0.8, 0.4]}, "trials": 10}),
        plant(WEIBULL),
    ),
    "beta": Feature(plant(RATE | {"common_cause": {"beta": 0.2}}), plant(RATE)),
    "alpha": Feature(plant(RATE | {"common_cause": {"alpha": [0.8, 0.15, 0.05]}}, VOTE), plant(RATE, VOTE)),
    "repair": Feature(plant(REPAIRED), plant(RATE)),
    "repaired trains": Feature(trains(repair_time=0.1), trains()),
    "repaired wear": Feature(plant(WEIBULL | {"repair_time": 0.1}), plant(WEIBULL)),
    "tests": Feature(plant(TESTED), plant(RATE)),
    "diagnostic coverage": Feature(
        plant(TESTED_AND_REPAIRED | {"diagnostic_coverage": 0.6}), plant(TESTED_AND_REPAIRED)
    ),
    "test coverage": Feature(plant(TESTED | {"test_coverage": 0.7}), plant(TESTED)),
    "staggering": Feature(plant(TESTED | {"first_test": {"B1": 0.25, "B2": 0.5}}), plant(TESTED)),
    "standby": Feature(plant(RATE, STANDBY), plant(RATE)),
    "standby with repair": Feature(plant(REPAIRED, STANDBY), plant(RATE, STANDBY)),
    "history": Feature(plant(WEIBULL, state={"now": 0.8, "failed": {"B1": 0.4}}), plant(WEIBULL)),
    "confidence": Feature(plant(RATE, target=COMMON["target"] | {"confidence": 0.9}), plant(RATE)),
    "Open-PSA": Feature(tree("tree.xml"), plant(RATE)),
    "negations": Feature(tree("negated.xml"), tree("tree.xml")),
    "inform": Feature(informed(inform=True), informed(inform=False)),
}

COMMANDS = {
    "bounds": "bounds MODEL --times 1,2",
    "bounds --outer": "bounds MODEL --times 1,2 --outer",
    "bounds --credible": "bounds MODEL --times 1,2 --credible 0.9",
    "decide one-cycle": "decide MODEL --criterion one-cycle",
    "decide renewal": "decide MODEL --criterion renewal",
    "decide long-run": "decide MODEL --criterion long-run",
    "availability": "availability MODEL --over 2",
    "conflict": "conflict MODEL",
    "importance": "importance MODEL --time 2",
    "plan": "plan MODEL --type A",
    "cost": "cost MODEL --delays 1,2 --criterion renewal",
    "replace": "replace MODEL --mission 2",
    "replay": "replay MODEL --step 1 --criterion renewal",
    "simulate": "simulate MODEL --step 1 --repetitions 3 --cycles 2 --criterion renewal --policies CBM-cpu,ABM-minimax",
    "fleet": "fleet MODEL LOG --criterion renewal",
    "report": "report MODEL --output PAGE",
}

QUESTION_OF = {
    "bounds --outer": needs.OUTER_BOUNDS,
    "decide one-cycle": needs.DECISION,
    "decide renewal": needs.DECISION,
    "decide long-run": needs.LONG_RUN,
    "availability": needs.AVAILABILITY,
    "cost": needs.DECISION,
    "replace": needs.DECISION,
    "replay": needs.DECISION,
    "simulate": needs.SIMULATION,
    "fleet": needs.DECISION,
}
"""Beside `ANY_ANSWER`, which every command asks."""


def write_files(folder):
    """The files that the models and the commands name."""
    events = "".join(EVENT.format(name=name, rate=2e-5) for name in ("A", "B1", "B2"))
    second = '<basic-event name="B2"/>'
    files = {
        "records.csv": RECORDS,
        "log.csv": LOG,
        "tree.xml": TREE.format(second=second, events=events),
        "negated.xml": TREE.format(second=f"<not>{second}</not>", events=events),
    }
    for name, text in files.items():
        (Path(folder) / name).write_text(text, encoding="utf-8")


def predicted_refusals(folder, feature):
    """By command, the message with which the table of needs refuses the model of this feature."""
    with warnings.catch_warnings(action="ignore", category=rr.RobustrelWarning):
        system = rr.load(write_model(folder, FEATURES[feature].model)).system
    found = {}
    for command in COMMANDS:
        subject = subject_of(with_tree_repairs(system) if command == "availability" else system)
        own = QUESTION_OF.get(command, needs.ANY_ANSWER)
        if message := needs.refusal(own, subject) or needs.refusal(needs.ANY_ANSWER, subject):
            found[command] = message
    return found


class Run(NamedTuple):
    code: int
    out: str
    err: str


def run_command(folder, model, command):
    """Run one of `COMMANDS` in this process, beside the files of `write_files`. All but a report give JSON."""
    paths = {"MODEL": write_model(folder, model), "LOG": Path(folder) / "log.csv", "PAGE": Path(folder) / "page.html"}
    words = [str(paths.get(word, word)) for word in COMMANDS[command].split()]
    out, err, code = io.StringIO(), io.StringIO(), 0
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            main(words if command == "report" else [*words, "--json"])
        except SystemExit as stop:
            code = stop.code or 0
    return Run(code, out.getvalue(), err.getvalue())
