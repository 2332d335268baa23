"""What whichever robustrel is importable answers for the frozen examples, as plain values without prose."""

import contextlib
import csv
import dataclasses
import functools
import inspect
import io
import json
import math
import shlex
import warnings
from collections.abc import Mapping
from pathlib import Path

import numpy as np

import robustrel as rr
from robustrel.cli import main

EXAMPLES = Path(__file__).parent / "examples"

COMMANDS = [
    "bounds brake.toml",
    "bounds brake.toml --times 9,10,12 --mean-life --quantiles 0.1,0.5 --show-priors",
    "bounds brake.toml --times 2,6 --prior",
    "bounds brake.toml --times 9 --component C1",
    "bounds brake.toml --times 4 --type P",
    "bounds brake.toml --times 9 --outer --seconds 600",
    "bounds brake.toml --times 6 --now 5 --failed C2=3,P1=4 --replaced P1=4.5",
    "bounds brake.toml --times 9 --failed M=1,H=2",
    "bounds pump.toml --times 1.25,1.5,2",
    "bounds mixed.toml --times 6,8",
    "bounds cooling.xml --times 1,2",
    "bounds autopsy.toml --times 2",
    "conflict brake.toml",
    "conflict brake.toml --failed C2=1,C3=2,P2=0.25,P3=0.5 --now 2 --alpha 0.1",
    "conflict pump.toml",
    "conflict mixed.toml",
    "importance brake.toml --time 10",
    "importance pump.toml --components 'seal A'",
    "signature brake.toml",
    "cost brake.toml",
    "cost pump.toml --delays 0.5,1 --criterion renewal",
    "decide brake.toml",
    "decide brake.toml --step 0.1",
    "decide brake.toml --now 0 --failed none --rule minimin --resolution 0.01",
    "decide brake.toml --now 1 --failed none --max-risk 0.001",
    "decide brake.toml --failed M=1,H=2",
    "decide pump.toml --step 0.25",
    "decide pump.toml --step 0.25 --rule regret --criterion renewal",
    "replace brake.toml --mission 2 --subset P*",
    "replace mixed.toml --mission 1",
    "replay brake.toml --step 1",
    "replay pump.toml --step 0.5 --no-learning",
    "simulate brake.toml --step 0.5 --repetitions 3 --cycles 2 --truth 0.5 --seed 1",
    "fleet fleet.toml fleet_log.csv --step 0.25",
    "data pump_records.csv --as-of 2025-06-30 --time-unit years --shape 2",
    "data pump.toml",
    "elicit 'B10 life between 2 and 3 years' --shape 2",
    "elicit '90 to 97% survive a year' --shape 1.5 --what-if 0.5,0.8,5x1+ --times 1,2",
    "elicit --model brake.toml --type C --system --what-if auto --times 9",
    "autopsy autopsy.toml --times 2,4 --next 'van 6'",
    "autopsy autopsy.toml --fatal-sets",
    "risk risk.toml",
    "risk risk.toml --failed pump1=9 --max-probability release=0.005 --show-rates",
    "risk risk.toml --scenarios 12",
    "shocks shocks.toml",
    "shocks shocks.toml --last --degradation 24 --thresholds 20,25 --times 5 --replacements --conflict",
    "availability trip.toml --over '20 years'",
    "availability cooling.toml --over '10 years' --times 10,100,8766",
    "availability standby.toml --over '1 year'",
    "availability diagnosed.toml --over '10 years' --times '3 months,9 months,5 years'",
    "bounds trip.toml --times '6 months,5 years'",
    "bounds standby.toml --times '1 year' --quantiles 0.1",
    "bounds diesels.toml --times 24 --credible 0.9",
    "bounds qualification.toml",
    "bounds pointwise.toml --times 1,2,3",
    "bounds plant.toml --times 24",
    "bounds plant.xml plant_data.xml --all-tops --times 24",
    "bounds plant.xml plant_data.xml --top NoCooling --deviates priors --widen 3 --times 24",
    "bounds informed.toml --times 3,5",
    "bounds van.toml --times 2,3",
    "conflict diesels.toml",
    "conflict informed.toml",
    "conflict shocks.toml",
    "importance plant.toml --time 24 --cut-sets 3",
    "importance diesels.toml --time 24",
    "plan qualification.toml --failures 1",
    "plan diesels.toml --type start",
    "plan pointwise.toml --type control",
    "plan pointwise.toml --type fan --length 3",
    "cost van.toml --delays 0.5,1",
    "decide van.toml",
    "decide van.toml --rule minimin --step '3 months'",
    "decide van.toml --inspect-every 0.5",
    "decide van.toml --max-risk 0.01",
    "decide overhaul.toml --step 0.25",
    "decide van.toml --inspect-every best",
    "decide shocks.toml --degradation 24",
    "replay van.toml --step 0.5",
    "simulate van.toml --step 0.5 --repetitions 2 --cycles 2 --seed 1",
    "fleet transformers.toml transformers_register.csv --since 2008 --as-of 2025-12-31 --step 1 --budget 60",
    "fleet wind.toml wind_orders.csv --register wind_turbines.csv --asset Turbine --since 2016-03-01"
    " --as-of 2025-12-31 --step 0.25",
    "elicit 'beta(2, 998)' --widen 2",
    "elicit 'gamma(1.5, 2e5 hours)' --widen 2",
    "elicit 'MTBF 5 to 15 years'",
    "elicit '1 failure in 400'",
    "risk typed_risk.toml",
]

CALLS = [
    "brake.system.reliability([9, 10])",
    "brake.system.outer_bounds([9], seconds=600)",
    "brake.system.conflict()",
    "brake.system.signature()",
    "brake.system.state",
    "brake.system.as_new(keep_knowledge=True).reliability([5])",
    "brake.system.without_data().reliability([5])",
    "[brake.system.quantile(0.1), brake.system.mean_residual_life()]",
    "[brake.name, brake.time_unit, brake.sections, brake.costs, brake.replacement_costs]",
    "brake.system.structure.minimal_cut_sets()",
    "mixed.system.types",
    "mixed.system.shape_weights()",
    "rr.load('cooling.xml').system.types",
    "rr.importance(brake.system, 10, components=['M', 'P1'])",
    "rr.cost_rate(brake.system, brake.costs, [0.5, 1])",
    "rr.decide(brake.system, brake.costs, step=0.1)",
    "rr.what_to_replace(brake.system, brake.replacement_costs, 2)",
    "rr.Policy(brake.system.as_new(), brake.costs, step=0.1).observe(0.75, failed=['M'])",
    "rr.replay(brake.system, brake.costs, step=2)",
    "rr.simulate(brake.system, brake.costs, step=0.5, policies=['CM', 'CBM-cpu'], repetitions=2, cycles=2, rng=1)",
    "rr.read_fleet_log('fleet_log.csv', rr.load('fleet.toml').system)",
    "rr.fleet(brake.system, brake.costs, rr.FleetLog({'bus': [rr.History(3, failed={'M': 2.5})]}))",
    "rr.read_life_data('pump_records.csv', type='seal', as_of='2025-06-30', time_unit='years')",
    "rr.LifeData.from_frame({'hours': [410, 520, 900], 'event': [1, 1, 0], 'count': [1, 2, 30]})",
    "rr.fit_weibull(rr.LifeData([3.1, 4.4, 5.2, 6.9], [9, 9]))",
    "rr.survival_curve(rr.LifeData([1, 3], [2, 4]))",
    "rr.elicit('B10 life between 2 and 3 years', shape=2)",
    "rr.what_if(brake.system.types['C'].prior, rr.LifeData([1, 2]), times=[5])",
    "rr.load('autopsy.toml').monitoring.posterior(rng=0).rates",
    "rr.load('autopsy.toml').monitoring.posterior(rng=0).terms()[:2]",
    "rr.load('autopsy.toml').monitoring.records",
    "rr.load('risk.toml').risk.decide()",
    "rr.load('risk.toml').risk.scenarios(12)",
    "rr.load('shocks.toml').shocks.best_threshold()",
    "rr.availability(trip.system, 175320, times=[4000, 8000], target=trip.target)",
    "rr.availability(rr.load('standby.toml').system, 8766, times=[100], target=rr.Target(1e-3, confidence=0.9))",
    "rr.credible_interval(diesels.system, 0.9, [24])",
    "rr.judge(diesels.system, diesels.target)",
    "rr.judge(brake.system, rr.Target(0.2, time=9))",
    "rr.plan(diesels.system, diesels.target, type='run', failures=1)",
    "rr.leading_cut_sets(brake.system, 10, count=3)",
    "rr.top_gates(['plant.xml', 'plant_data.xml'])",
    "diesels.system.failure_split([24])",
    "[diesels.system.types, diesels.target]",
    "[trip.system.types, trip.target]",
    "rr.load('diagnosed.toml').system.types",
    "rr.load('pointwise.toml').system.types",
    "rr.load('van.toml').system.state",
    "rr.decide(brake.system, rr.Costs(0.2, 1, criterion='long-run', discount_rate=0.05))",
    "rr.Policy(brake.system.as_new(), brake.costs, step=0.1, criterion='long-run').observe(0.75, failed=['M'])",
    "rr.load('saved.toml').system.reliability([6])",
    "[rr.load('saved.toml').costs, rr.load('saved.toml').target]",
]

PROSE = {"advice", "assumptions", "cut_set_notes", "notes", "problem", "sentence", "sentences", "text"}


def command_answer(command):
    """The exit code, the JSON and the CSV's headings."""
    code, printed = _run([*shlex.split(command), "--json"])
    answer = {"code": code, "json": plain(json.loads(printed)) if printed else None}
    if not (run := _run([*shlex.split(command), "--csv"]))[0]:
        answer["csv"] = dict.fromkeys(next(csv.reader(io.StringIO(run[1]))), "column")
    return answer


def call_answer(call):
    """Every public attribute of the result, all the way down."""
    with contextlib.chdir(EXAMPLES), warnings.catch_warnings(action="ignore", category=rr.RobustrelWarning):
        models = {name: rr.load(f"{name}.toml") for name in ("brake", "mixed", "trip", "diesels") if name in call}
        return plain(eval(call, {"rr": rr, **models}))


def plain(value, key=""):
    if key in PROSE or (key in ("reason", "source") and " " in str(value)):
        return "prose"
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, float):
        return float(f"{value:.12g}") if math.isfinite(value) else str(value)
    if value is None or isinstance(value, int | str):
        return value
    if isinstance(value, Mapping):
        return {str(name): plain(item, name) for name, item in value.items()}
    if isinstance(value, list | tuple | frozenset | set):
        return [plain(item) for item in (sorted(value) if isinstance(value, frozenset | set) else value)]
    return _attributes(value)


def _attributes(value):
    names = [field.name for field in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
    names += [
        n for n, _ in inspect.getmembers(type(value), lambda m: isinstance(m, property | functools.cached_property))
    ]
    found = {}
    for name in names:
        if not name.startswith("_"):
            with contextlib.suppress(rr.InputError):
                found[name] = plain(getattr(value, name), name)
    return found | ({"to_dict()": plain(value.to_dict())} if hasattr(value, "to_dict") else {})


def _run(arguments):
    out = io.StringIO()
    with contextlib.chdir(EXAMPLES), contextlib.redirect_stdout(out), contextlib.redirect_stderr(io.StringIO()):
        try:
            main(arguments)
        except SystemExit as stop:
            return stop.code or 0, out.getvalue()
