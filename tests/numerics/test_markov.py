"""Small Markov chains against a matrix exponential in high precision."""

import mpmath
import numpy as np
import pytest

from robustrel.numerics.groups import connected
from robustrel.numerics.markov import Flow


def exact(rates, start, time):
    with mpmath.workdps(120):
        generator = mpmath.matrix(rates.tolist())
        for state in range(len(rates)):
            generator[state, state] = -sum(generator[:, state])
        return np.array(mpmath.expm(generator * time)[:, start].tolist(), dtype=float).ravel()


@pytest.mark.parametrize("seed", range(12))
def test_every_probability_keeps_its_relative_accuracy(seed):
    """The rates span twelve decades, and some chains cannot return to a state that they have left."""
    rng = np.random.default_rng(seed)
    rates = 10 ** rng.uniform(-12, 0, (5, 5)) * (rng.random((5, 5)) < 0.6) * (1 - np.eye(5))
    rates[:, 0] = 0
    times = np.array([0, 1e-3, 0.7, 30, 1e6, 1e11, 1e17])
    laws = Flow(rates[None], 4).after(np.eye(5)[None, :, 1:2], times, np.zeros(len(times), dtype=int))[0]
    for law, time in zip(laws.T, times, strict=True):
        assert law == pytest.approx(exact(rates, 1, time), rel=1e-8, abs=1e-80)


def test_links_join_their_items_in_order_of_first_mention():
    assert connected(["ab", "c", "de", "eb", "f"]) == [list("abde"), ["c"], ["f"]]
