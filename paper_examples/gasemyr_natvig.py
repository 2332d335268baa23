"""Works through Gåsemyr and Natvig's results on the bridge. Usage: python gasemyr_natvig.py [FOLDER]

The paper has no numerical example, so the priors, records and rates here are invented.
"""

import numpy as np
from common import HERE, grid, save

import robustrel as rr
from robustrel import monitoring
from robustrel.plot.monitoring import rates

STUDY = rr.load(HERE / "bridge_autopsy.toml").monitoring
BRIDGE = STUDY.system.structure
THETA, OTHER = [0.5, 0.8, 0.3, 0.6, 1.0], [0.55, 0.75, 0.35, 0.55, 1.1]


def lives(theta, shape=1):
    return {str(i): rr.KnownWeibull(shape, 1 / rate) for i, rate in enumerate(theta, 1)}


def likelihoods():
    print(f"Section 1\n{monitoring.fatal_sets(BRIDGE)}\n\nEquation 1.1, theorems 2.1 and 3.1: likelihoods at {THETA}")
    logs = monitoring.log_likelihood(BRIDGE, STUDY.records, lives(THETA))
    for record, value in zip(STUDY.records, np.exp(logs), strict=True):
        print(f"{record.name:13} {value:.10f}")


def schemes(count=2000):
    """Records under each scheme of observation, with Weibull lives of shape 1.5."""
    truth = lives(THETA, 1.5)
    plans = {
        "equation 1.1": None,
        "theorem 2.1": monitoring.Plan(["1", "2"]),
        "theorem 3.1": monitoring.Plan(["1", "2"], lambda situation: ["3", "4"]),
        "corollary 3.3": monitoring.Plan.cause_controlling(BRIDGE, ["1", "4"]),
    }
    for name, plan in plans.items():
        yield name, monitoring.simulate(BRIDGE, truth, count, plan=plan, until=2 if plan else None, rng=1)
    options = {"warning": BRIDGE, "monitored": ["1", "4"], "until": 4, "restart": True, "rng": 1}
    for name, replace in (("theorem 4.1", "all"), ("theorem 4.2", "known")):
        yield name, monitoring.simulate_replacement(BRIDGE, truth, count // 2, replace=replace, **options)


def ratios():
    print("\nMean of L(θ')/L(θ) on records simulated at θ; a true likelihood gives 1")
    for name, records in schemes():
        other, truth = (monitoring.log_likelihood(BRIDGE, records, lives(theta, 1.5)) for theta in (OTHER, THETA))
        ratio = np.exp(other - truth)
        print(f"{name:13} {ratio.mean():.3f} ± {ratio.std() / np.sqrt(len(ratio)):.3f}")


def posterior():
    after, before = STUDY.posterior(), monitoring.Study(STUDY.system, []).posterior()
    print(f"\nTheorem 5.3\n{after}\n\nEquation 5.10, for the system that still works\n{after.monitor_next('censored')}")
    figure, (left, right) = grid(1, 2)
    rates(after.rates, left, before=before.rates)
    for label, each in (("with the records", after), ("without them", before)):
        rr.plot.band(each.reliability(np.linspace(0, 4, 41)), right, label=label)
    save(figure, "gasemyr_natvig")


if __name__ == "__main__":
    likelihoods()
    ratios()
    posterior()
