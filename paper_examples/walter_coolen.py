"""Redraws the tables and figures of Walter and Coolen (2017). Usage: python walter_coolen.py [FOLDER]"""

import numpy as np
from common import HERE, grid, save
from scipy.special import gammaincc

import robustrel as rr
from robustrel.plot import style

PRIOR = rr.load(HERE / "brake_prior.toml").system
CASES = {f"case {i}": rr.load(HERE / f"brake_case{i}.toml").system for i in (1, 2, 3)}
TIMES = np.linspace(0, 20, 161)


def tables():
    print("Table 1: survival signature, without its zeros and ones\nM H C P")
    signature = PRIOR.signature().works
    for counts in np.argwhere((signature > 1e-12) & (signature < 1 - 1e-12)):
        print(*counts, f"{signature[tuple(counts)]:.2f}")
    print("\nTable 2: prior sets")
    for name, kind in PRIOR.types.items():
        prior = kind.prior
        print(f"{name}: shape {prior.shape}, mean life {prior.location}, y {prior.y}, strength {prior.strength}")
    print(f"\n{PRIOR.reliability([6, 10])}\n")


def scale_cdfs(ax, prior, failures, top):
    """The sets of prior and posterior distribution functions of λ."""
    scales, n = np.linspace(0.01, top, 300), np.linspace(*prior.strength, 200)[:, None]
    for label, lives in (("prior", []), ("posterior", failures)):
        exposure = sum(t**prior.shape.low for t in lives)
        cdfs = np.concatenate([gammaincc(n + len(lives) + 1, (n * y + exposure) / scales) for y in prior.y])
        style.draw_band(style.axes(ax), scales, cdfs.min(axis=0), cdfs.max(axis=0), label)
    style.finish(ax, "λ (weeks²)", "distribution function", f"failures at {failures[0]} and {failures[1]} weeks")


def figures_1_to_3():
    figure, (ax,) = grid(1, 1)
    scale_cdfs(ax, rr.PriorSet(shape=2, mean_life=9, strength=2), [1, 2], 300)
    save(figure, "walter_coolen_1")
    figure, axes = grid(1, 2)
    for ax, failures in zip(axes, ([1, 2], [10, 11]), strict=True):
        scale_cdfs(ax, rr.PriorSet(shape=2, mean_life=(9, 11), strength=(2, 5)), failures, 400)
    save(figure, "walter_coolen_2")


def figures_4_to_7():
    for number, (case, system) in enumerate([("prior", None), *CASES.items()], 4):
        figure, axes = grid(2, 2)
        for ax, name in zip(axes, PRIOR.types, strict=True):
            rr.plot.band(PRIOR.new_unit(name).reliability(TIMES), ax, label="prior")
            if system:
                rr.plot.band(system.new_unit(name).reliability(TIMES), ax, label=f"posterior, {case}")
            ax.set_title(f"a new unit of type {name}")
        save(figure, f"walter_coolen_{number}")


def figures_8_and_9():
    bands = {name: s.reliability(s.now + 1.25 * TIMES) for name, s in {"prior": PRIOR, **CASES}.items()}
    figure, axes = grid(2, 2)
    for ax, (name, band) in zip(axes, bands.items(), strict=True):
        rr.plot.band(bands["prior"], ax, label="prior")
        if name != "prior":
            rr.plot.band(band, ax, label="posterior")
        ax.set(title=name, xlim=(0, 25))
    save(figure, "walter_coolen_8")
    figure, axes = grid(1, 2)
    for ax, ahead in zip(axes, (False, True), strict=True):
        for pen, (name, band) in zip(style.PENS, bands.items(), strict=False):
            style.axes(ax).plot(
                band.times - ahead * band.times[0], band.imprecision, pen.dashes, color=pen.colour, label=name
            )
        ax.set_xlim(0, 25)
        style.finish(ax, "time from now (years)" if ahead else "time since start-up (years)", "imprecision")
    save(figure, "walter_coolen_9")


if __name__ == "__main__":
    tables()
    figures_1_to_3()
    figures_4_to_7()
    figures_8_and_9()
