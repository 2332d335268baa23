"""Redraws table 3 and the figures of Haghighi, Castanier and Misaii (2021). Usage: python haghighi.py [FOLDER]"""

from dataclasses import replace

import numpy as np
from common import HERE, grid, save
from scipy.special import gammaln, xlogy

import robustrel as rr
from robustrel.plot import style
from robustrel.plot.shocks import threshold_cost
from robustrel.shocks import Discrete, GammaPrior

MODEL = rr.load(HERE / "shocks.toml").shocks
KNOWN = replace(
    MODEL, effect=Discrete([7.25, 9.25], [0.3, 0.7]), rate=4, fatal_share=0.01, size_shape=2, size_scale=1, log=()
)
# Table 2: shape and scale of the gamma priors on the rate, then on the size's scale.
PRIORS = {"I": (5, 0.8, 4, 0.75), "II": (5, 0.6, 2, 1), "III": (5, 0.6, 0.04, 50), "IV": (2.7, 1.5, 4, 0.75)}
PUBLISHED_THRESHOLDS = {
    "I": [7.1, 7.1, 7.4, 7.6, 7.7, 7.6, 7.6, 7.7, 7.6],
    "II": [6.4, 6.5, 7.1, 7.4, 7.6, 7.5, 7.4, 7.6, 7.5],
    "III": [6.0, 6.0, 6.8, 7.3, 7.6, 7.4, 7.4, 7.6, 7.4],
    "IV": [6.9, 7.0, 7.4, 7.5, 7.7, 7.6, 7.6, 7.6, 7.6],
}
PUBLISHED_COSTS = {
    "I": [234.69, 169.21, 158.70, 157.06, 158.99, 151.72, 149.88, 150.70, 148.01],
    "II": [181.90, 154.31, 150.90, 150.46, 152.46, 147.78, 146.81, 147.43, 145.72],
    "III": [271.07, 153.66, 150.21, 149.71, 151.63, 147.28, 146.45, 146.99, 145.42],
    "IV": [230.26, 168.02, 159.41, 157.52, 159.65, 151.85, 150.02, 150.65, 148.05],
}
SHOWN = (0, 1, 4, 8)


def under(prior, update):
    a, b, c, d = PRIORS[prior]
    rate, scale = GammaPrior(mean=a * b, strength=a), GammaPrior(mean=c * d, strength=c)
    return replace(MODEL, rate=rate, size_scale=scale, update=update)


def sizes_until(inspection):
    return np.array([size for period in MODEL.periods[:inspection] for size in period.sizes])


def gamma_log_density(x, shape, scale):
    return xlogy(shape - 1, x) - x / scale - shape * np.log(scale) - gammaln(shape)


def known_parameters():
    best = KNOWN.best_threshold()
    print(f"Section 5.1: published M = 7.8, L = 146.86; ours M = {best.threshold:.3f}, L = {best.cost_rate.high:.4f}")
    figure, (ax,) = grid(1, 1)
    ax.plot(7.8, 146.86, "x", color=style.INK, label="published optimum")
    threshold_cost(KNOWN.cost_rate(np.linspace(4, 10, 121)), ax, best=best)
    ax.set_ylim(130, 195)
    save(figure, "haghighi_known")
    return best


def table_3():
    def row(label, values):
        print(f"  {label:<18}" + "".join(f"{value:8.2f}" for value in values))

    horizons = {}
    print("\nTable 3: best threshold M and its cost L at inspections 0 to 8")
    for prior in PRIORS:
        print(f"Prior {prior}")
        horizons[prior] = {update: under(prior, update).rolling_horizon() for update in ("paper", "exact")}
        row("M, published", PUBLISHED_THRESHOLDS[prior])
        for update, horizon in horizons[prior].items():
            row(f"M, {update} update", [step.threshold for step in horizon])
        row("L, published", PUBLISHED_COSTS[prior])
        for update, horizon in horizons[prior].items():
            row(f"L, {update} update", [step.cost_rate.high for step in horizon])
    return horizons


def figure_3():
    figure, (ax,) = grid(1, 1)
    times, added = np.array([0, 3, 3, 7, 7, 10]), np.array([0, 0, 2, 2, 5, 5])
    style.axes(ax).plot(times, MODEL.path.degradation(times + added, 9.25), label="shocks of sizes 2 and 3")
    ax.plot(times, MODEL.path.degradation(times, 9.25), "--", label="no shock")
    style.finish(ax, "time", "degradation")
    save(figure, "haghighi_3")


def figure_4():
    figure, axes = grid(1, 3, sharey=True)
    rates = np.linspace(0, 10, 300)
    for ax, (a, b) in zip(axes, dict.fromkeys(prior[:2] for prior in PRIORS.values()), strict=True):
        for k, pen in zip(SHOWN, style.PENS, strict=False):
            density = np.exp(gamma_log_density(rates, a + len(sizes_until(k)), b / (k * b + 1)))
            style.axes(ax).plot(rates, density, pen.dashes, color=pen.colour, label=f"inspection {k}")
        style.finish(ax, "shock rate λ", "density", f"a = {a}, b = {b}")
    save(figure, "haghighi_4")


def figures_5_to_7():
    shapes, scales = np.meshgrid(np.linspace(1.5, 2.5, 100), np.linspace(0.05, 4, 200))
    for number, prior in enumerate(("I", "II", "III"), 5):
        figure, axes = grid(2, 2)
        c, d = PRIORS[prior][2:]
        for ax, k in zip(axes, (1, 2, 4, 8), strict=True):
            logs = gamma_log_density(scales, c, d) + sum(gamma_log_density(w, shapes, scales) for w in sizes_until(k))
            style.axes(ax).contour(shapes, scales, np.exp(logs - logs.max()), np.linspace(0.1, 0.9, 5))
            style.finish(ax, "shape α", "scale η", f"c = {c}, d = {d}, inspection {k}")
        save(figure, f"haghighi_{number}")


def figures_8_and_9(horizons, best):
    figure, axes = grid(2, 2, sharey=True)
    for ax, (prior, both) in zip(axes, horizons.items(), strict=True):
        style.axes(ax).axhline(best.threshold, color=style.GREY, linestyle=":", label="known parameters")
        for (update, horizon), pen in zip(both.items(), style.PENS, strict=False):
            ax.plot([step.threshold for step in horizon], pen.dashes, color=pen.colour, label=f"{update} update")
        ax.plot(PUBLISHED_THRESHOLDS[prior], "x", color=style.INK, label="published")
        style.finish(ax, "inspection", "best threshold", f"Prior {prior}")
    save(figure, "haghighi_8")
    figure, (left, right) = grid(1, 2, sharey=True)
    for (prior, both), pen in zip(horizons.items(), style.PENS, strict=False):
        look = {"linestyle": pen.dashes, "color": pen.colour, "label": f"prior {prior}"}
        style.axes(left).plot(PUBLISHED_THRESHOLDS[prior], **look)
        style.axes(right).plot([step.threshold for step in both["paper"]], **look)
    style.finish(left, "inspection", "best threshold", "published")
    style.finish(right, "inspection", None, "ours, with the paper's update")
    save(figure, "haghighi_9")


if __name__ == "__main__":
    optimum = known_parameters()
    found = table_3()
    figure_3()
    figure_4()
    figures_5_to_7()
    figures_8_and_9(found, optimum)
