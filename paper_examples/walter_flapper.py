"""Redraws figures 4 to 12 of Walter and Flapper (2017), and adds the robust policy.

Usage: python walter_flapper.py [FOLDER]
"""

import numpy as np
from common import HERE, grid, save

import robustrel as rr
from robustrel.plot import style

PRECISE, ROBUST = (rr.load(HERE / f"brake_{name}.toml") for name in ("precise", "robust"))
COSTS, STEP = PRECISE.costs, 0.1
HISTORIES = {  # by figure: the end of observation, and the failures
    7: (8, {"P2": 3, "P3": 4, "C2": 6, "C3": 7, "H": 8}),
    8: (2.6, {"C2": 1, "C3": 2, "P2": 0.5, "P3": 1.5}),
    9: (1, {"C2": 0.1, "C3": 0.2, "C4": 0.8, "H": 1, "P2": 0.3, "P3": 0.4}),
}
POLICIES = {"learning": (PRECISE, True), "no learning": (PRECISE, False), "robust (minimax)": (ROBUST, True)}


def figure_4():
    figure, (left, right) = grid(1, 2)
    for now in (0, 2, 4, 6, 8):
        system = PRECISE.system.observe(now, {name: t for name, t in HISTORIES[7][1].items() if t <= now})
        delays = np.linspace(0.02, 8, 120)
        rr.plot.band(system.reliability(now + delays), left, label=f"now = {now}")
        rr.plot.band(rr.cost_rate(system, COSTS, delays), right)
    right.set_ylim(0, 0.4)
    save(figure, "walter_flapper_4")


def figure_6():
    figure, (ax,) = grid(1, 1)
    for name in "CHMP":
        rr.plot.band(PRECISE.system.new_unit(name).reliability(np.linspace(0, 15, 150)), ax, label=name)
    save(figure, "walter_flapper_6")


def history_figure(number, history, policies):
    """The best delay, the best moment and its cost rate, past the replacement too, as in the paper."""
    end, failed = history
    figure, axes = grid(1, 3)
    times = np.arange(round(end / STEP) + 1) / round(1 / STEP)
    for pen, label in zip(style.PENS, policies, strict=False):
        model, learning = POLICIES[label]
        options = {"step": STEP, "resolution": 0.01}
        policy = rr.Policy(model.system, COSTS, learning="continuous" if learning else "none", **options)
        decisions = [policy.observe(now, failed=[name for name, t in failed.items() if t == now]) for now in times]
        first = next((i for i, decision in enumerate(decisions) if decision.action == "replace"), None)
        print(f"figure {number}, {label}: replaces at {'-' if first is None else times[first]}")
        delays, rates = np.array([(each.delay, each.cost_rate.high) for each in decisions]).T
        for ax, values in zip(axes, (delays, times + delays, rates), strict=True):
            marks = {"marker": "s", "markevery": [] if first is None else [first]}
            style.axes(ax).plot(times, values, linestyle=pen.dashes, color=pen.colour, label=label, **marks)
    for ax, name in zip(axes, ("best delay (years)", "best moment (years)", "(upper) cost per year"), strict=True):
        style.finish(ax, "time since start-up (years); square: replacement", name)
    save(figure, f"walter_flapper_{number}")


def figures_10_to_12():
    for number, truth in {10: 1, 11: 0.5, 12: 2}.items():
        # The two models have the same central mean lives, so one seed gives every policy the same lives.
        study = rr.simulate(PRECISE.system, COSTS, step=STEP, truth=truth, rng=1)
        robust = rr.simulate(ROBUST.system, COSTS, step=STEP, truth=truth, rng=1, policies=["CBM-minimax"])
        study.outcomes.update(robust.outcomes)
        print(f"\n{study}")
        figure, axes = grid(1, 3)
        for ax, measure in zip(axes, ("failures", "runtime", "cost_rate"), strict=True):
            rr.plot.simulation(study, ax, measure=measure)
        figure.suptitle(f"true λ = {truth:g} × the expert's guess")
        save(figure, f"walter_flapper_{number}")


if __name__ == "__main__":
    figure_4()
    history_figure(5, HISTORIES[7], ["learning"])
    figure_6()
    for figure_number, failure_history in HISTORIES.items():
        history_figure(figure_number, failure_history, POLICIES)
    figures_10_to_12()
