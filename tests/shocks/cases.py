"""The paper's models, and a simulation of the policy that shares no code with the package."""

import math
from dataclasses import replace

import numpy as np

import robustrel as rr
from robustrel.shocks import BetaPrior, Discrete, GammaPrior, LogNormal, ShockModel, Uniform
from tests.support import ROOT, reference

REFERENCE = reference("shocks")
PAPER_FILE = ROOT / "paper_examples" / "shocks.toml"
PAPER = rr.load(PAPER_FILE).shocks
KNOWN = ShockModel(
    effect=Discrete([7.25, 9.25], [0.3, 0.7]),
    failure_level=10,
    interval=1,
    rate=4,
    fatal_share=0.01,
    size_shape=2,
    size_scale=1,
    inspection_cost=50,
    preventive_cost=500,
    corrective_cost=1000,
)


def under(prior, update="exact"):
    a, b, c, d = REFERENCE["bayes_inputs"]["priors_a_b_c_d"][prior]
    rate, scale = GammaPrior(mean=a * b, strength=a), GammaPrior(mean=c * d, strength=c)
    return replace(PAPER, rate=rate, size_scale=scale, update=update)


def draw(law, size, rng):
    match law:
        case GammaPrior(mean=(mean, _), strength=(strength, _)):
            return rng.gamma(strength, mean / strength, size)
        case BetaPrior(mean=(mean, _), strength=(strength, _)):
            return rng.beta(mean * strength, (1 - mean) * strength, size)
        case Uniform():
            return rng.uniform(law.low, law.high, size)
        case LogNormal():
            return rng.lognormal(math.log(law.median), law.log_sd, size)
        case Discrete():
            return rng.choice(law.values, size, p=law.probabilities)
    return np.full(size, float(law))


def parameters(model, size, rng):
    """Rate, fatal share, shape, scale and effect for each cycle. The log enters by weighting with its likelihood."""
    laws = (model.rate, model.fatal_share, model.size_shape, model.size_scale, model.effect)
    if not model.log:
        return [draw(law, size, rng) for law in laws]
    rate, share, shape, scale, effect = drawn = np.array([draw(law, 10 * size, rng) for law in laws])
    sizes = np.array([size for period in model.log for size in period.sizes])
    fatal, ageing = sum(period.fatal for period in model.log), len(sizes)
    logs = (fatal + ageing) * np.log(rate) - rate * model.interval * len(model.log)
    logs += fatal * np.log(share) + ageing * np.log1p(-share)
    logs += shape * np.log(sizes).sum() - sizes.sum() / scale
    logs -= ageing * (shape * np.log(scale) + np.vectorize(math.lgamma)(shape))
    weights = np.exp(logs - logs.max())
    return drawn[:, rng.choice(len(effect), size, p=weights / weights.sum())]


def cycles(model, threshold, size, seed=0):
    """The number of inspections in each cycle, and whether it ended in a failure."""
    rng = np.random.default_rng(seed)
    rate, share, shape, scale, effect = parameters(model, size, rng)
    age, inspections, failed, live = np.zeros(size), np.zeros(size, int), np.zeros(size, bool), np.arange(size)
    while live.size:
        shocks = rng.poisson(rate[live] * model.interval)
        fatal = rng.binomial(shocks, share[live])
        age[live] += model.interval + model.ageing * rng.gamma((shocks - fatal) * shape[live], scale[live])
        level = model.path.function(age[live], effect[live])
        inspections[live] += 1
        failed[live] = (fatal > 0) | (level >= model.failure_level)
        live = live[~failed[live] & (level < threshold)]
    return inspections, failed


def simulated_cost(model, threshold, size):
    """The cost rate and its standard error."""
    inspections, failed = cycles(model, threshold, size)
    cost = inspections * model.inspection_cost + np.where(failed, model.corrective_cost, model.preventive_cost)
    time = inspections * model.interval
    rate = cost.mean() / time.mean()
    return rate, (cost - rate * time).std() / time.mean() / math.sqrt(size)
