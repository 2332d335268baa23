"""Random risk models, and their answers from the joint states of all components."""

import functools
import itertools

import numpy as np

import robustrel as rr
from robustrel.risk import Branch, Component, Inspection, RiskModel, Subsystem

LOSSES = {"none": 0, "small": 40, "large": 300}


def at_least(needed, names, preventive=1, corrective=5):
    structure = rr.Structure.from_blocks({"at_least": needed, "of": list(names)})
    return Subsystem(structure, preventive=preventive, corrective=corrective)


def subsets(names):
    return [[name for bit, name in enumerate(names) if state >> bit & 1] for state in range(2 ** len(names))]


def random_model(seed, *, ranges=0, inspections=0, size=5, horizon=6):
    """Shared components, chains that may recover, and costs that need not rise with failures."""
    rng = np.random.default_rng(seed)
    pool, subsystems = [f"c{i}" for i in range(size)], {}
    for name in "ABC"[: rng.integers(2, 4)]:
        paths = [rng.choice(pool, rng.integers(1, 3), replace=False).tolist() for _ in range(rng.integers(1, 4))]
        build = rr.Structure.from_path_sets if rng.random() < 0.6 else rr.Structure.from_cut_sets
        subsystems[name] = Subsystem(build(paths), preventive=rng.uniform(0, 20), corrective=rng.uniform(0, 60))
    used = sorted({name for part in subsystems.values() for name in part.structure.components})
    components = {}
    for place, name in enumerate(rng.permutation(used).tolist()):
        rate = rng.uniform(0.02, 0.3)
        if place < ranges:
            components[name] = Component(failure_rate=[rate / 3, rate * 5])
        elif rng.random() < 0.5:
            components[name] = Component(failure_rate=rate)
        else:
            matrix = rng.random((3, 3)) + 2 * np.eye(3)
            matrix = np.triu(matrix) if rng.random() < 0.5 else matrix
            components[name] = Component(
                transitions=matrix / matrix.sum(axis=1, keepdims=True),
                failed=[1, 2] if rng.random() < 0.3 else None,
                initial=rng.dirichlet([5, 1, 1]),
            )
    tree = [
        Branch(dict(zip(LOSSES, rng.dirichlet([0.3] * 3), strict=True)), failed=failed)
        for failed in subsets(list(subsystems))
    ]
    seen = _simulated(rng, components, subsystems, inspections, horizon - 2)
    return RiskModel(components, subsystems, losses=LOSSES, event_tree=tree, horizon=horizon, inspections=seen)


def _simulated(rng, components, subsystems, count, last):
    """Inspections of one course of events, so that they can all happen."""
    paths = {}
    for name, part in components.items():
        matrix = _matrix(part, part.failure_rate and part.failure_rate.low * 2)
        path = [rng.choice(len(matrix), p=part.initial)]
        for _ in range(last):
            path.append(rng.choice(len(matrix), p=matrix[path[-1]]))
        paths[name] = [part.states[state] for state in path]
    for time in rng.integers(1, last + 1, count).tolist():
        if rng.random() < 0.25:
            name = str(rng.choice(list(components)))
            yield Inspection(time, states={name: paths[name][time]})
        else:
            name = str(rng.choice(list(subsystems)))
            structure = subsystems[name].structure
            down = [each for each in structure.components if paths[each][time] in components[each].failed]
            yield Inspection(time, **{"working" if structure.works(down) else "failed": name})


def _matrix(component, hazard):
    if component.transitions:
        return np.array(component.transitions)
    return np.array([[np.exp(-hazard), -np.expm1(-hazard)], [0, 1]])


class Joint:
    """The chain over every combination of component states. Event trees must list each state with `failed`."""

    def __init__(self, model):
        self.model, parts = model, model.components
        combinations = [
            dict(zip(parts, states, strict=True)) for states in itertools.product(*(p.states for p in parts.values()))
        ]
        self.states = {name: np.array([each[name] for each in combinations]) for name in parts}
        self.down = {name: np.isin(self.states[name], part.failed) for name, part in parts.items()}
        for name, subsystem in model.subsystems.items():
            own = subsystem.structure.components
            self.down[name] = np.array(
                [not subsystem.structure.works([c for c in own if self.down[c][i]]) for i in range(len(combinations))]
            )
        tree = {frozenset(branch.failed): branch.level for branch in model.event_tree}
        failed = [frozenset(name for name in model.subsystems if self.down[name][i]) for i in range(len(combinations))]
        self.levels = {level: np.array([tree[each].get(level, 0) for each in failed]) for level in model.losses}
        self.loss = sum(model.losses[level].low * chance for level, chance in self.levels.items())
        self.repair = sum(
            np.where(self.down[name], part.corrective.low, part.preventive.low)
            for name, part in model.subsystems.items()
        )

    def beliefs(self, rates=None):
        """The chance (point, time, combination) of each combination and the evidence, for arrays of rates."""
        model, parts = self.model, self.model.components
        matrices = []
        for name, part in parts.items():
            hazards = np.atleast_1d((rates or {}).get(name, part.failure_rate and part.failure_rate.low))
            matrices.append(np.array([_matrix(part, h and h * model.usage * model.step) for h in hazards]))
        start = functools.reduce(np.kron, (part.initial for part in parts.values()))
        belief, found = np.tile(start, (max(map(len, matrices)), 1)), []
        for step in range(1, round(model.horizon / model.step) + 1):
            for matrix in matrices:
                belief = (belief.reshape(len(belief), matrix.shape[1], -1).mT @ matrix).reshape(len(belief), -1)
            for seen in model.inspections:
                if round(seen.time / model.step) == step:
                    masks = [self.down[name] for name in seen.failed] + [~self.down[name] for name in seen.working]
                    masks += [np.isin(self.states[name], states) for name, states in seen.states.items()]
                    belief = belief * np.all(masks, axis=0)
            found.append(belief)
        return np.stack(found[-len(model.times) :], axis=1)

    def mean(self, values, rates=None):
        beliefs = self.beliefs(rates)
        return beliefs @ values / beliefs.sum(axis=2)

    def grid(self, points):
        ranges = {n: p.failure_rate for n, p in self.model.components.items() if p.failure_rate is not None}
        axes = [np.geomspace(*rate, 1 if rate.is_point else points) for rate in ranges.values()]
        return dict(zip(ranges, (axis.ravel() for axis in np.meshgrid(*axes)), strict=True))
