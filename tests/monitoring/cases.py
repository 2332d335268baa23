"""The bridge of the reference values, and a posterior by brute force."""

import itertools
import math

import numpy as np

import robustrel as rr
from robustrel.monitoring import Record
from tests.support import reference

REFERENCE = reference("autopsy")
INPUTS = REFERENCE["inputs"]
NAMES = ["1", "2", "3", "4", "5"]
BRIDGE = rr.Structure.from_path_sets(INPUTS["minimal_path_sets"])
PAIR = rr.Structure.from_blocks({"parallel": ["A", "B"]})


def weibulls(theta, shape=1):
    return {name: rr.KnownWeibull(shape, 1 / rate) for name, rate in zip(NAMES, theta, strict=True)}


def system_of(structure, **priors):
    """One type per keyword, holding the components whose names start with it."""
    return rr.System(structure, {name: rr.ComponentType([f"{name}*"], prior) for name, prior in priors.items()})


def bridge_system():
    gammas = zip(NAMES, INPUTS["prior_gamma_shape"], INPUTS["prior_gamma_rate"], strict=True)
    return system_of(BRIDGE, **{name: rr.PriorSet(shape=1, strength=a - 1, y=b / (a - 1)) for name, a, b in gammas})


def bridge_record(name):
    given = REFERENCE["records"][name]
    return Record(
        given["end_time"],
        autopsy=given["failed_set"],
        monitored=given["monitored"],
        failed=given["failure_times"],
        found_failed=given["found_failed_at"],
        monitored_from=given["found_working_at"],
        name=name,
    )


class Grid:
    """Two types "A" and "B" on a dense grid of log rates, with likelihoods from enumerating every state."""

    def __init__(self, structure, shapes, low=-24, high=5, size=300):
        self.structure, self.shapes = structure, shapes
        self.log_rates = np.linspace(low, high, size)
        self.rates = {"A": np.exp(self.log_rates)[:, None], "B": np.exp(self.log_rates)[None, :]}

    def lasts(self, name, time):
        return np.exp(-self.rates[name[0]] * time ** self.shapes[name[0]])

    def fails(self, name, time):
        return -np.expm1(-self.rates[name[0]] * time ** self.shapes[name[0]])

    def density(self, name, time):
        shape = self.shapes[name[0]]
        return self.rates[name[0]] * shape * time ** (shape - 1) * self.lasts(name, time)

    def state(self, down, time, skip=None):
        names = (name for name in self.structure.components if name != skip)
        return math.prod((self.fails if name in down else self.lasts)(name, time) for name in names)

    def chance(self, time, works):
        names = self.structure.components
        sets = (set(down) for size in range(len(names) + 1) for down in itertools.combinations(names, size))
        return sum(self.state(down, time) for down in sets if self.structure.works(down) == works)

    def likelihood(self, records):
        """Of records without sensors or inspections."""
        total = 1.0
        for record in records:
            if record.autopsy is None:
                total = total * self.chance(record.end, True)
                continue
            down = set(record.autopsy)
            causes = [name for name in down if self.structure.works(down - {name})]
            total = total * sum(self.density(n, record.end) * self.state(down, record.end, n) for n in causes)
        return total

    def prior(self, strength, y):
        """Weights (..., nodes) of the gamma law of one rate."""
        a, b = np.asarray(strength)[..., None] + 1.0, np.asarray(strength * y)[..., None]
        log_density = a * self.log_rates - b * np.exp(self.log_rates)
        weights = np.exp(log_density - log_density.max(axis=-1, keepdims=True))
        return weights / weights.sum(axis=-1, keepdims=True)
