import numpy as np
import pytest

from robustrel.numerics.distinct import distinct
from robustrel.numerics.gauss import GaussRule


@pytest.mark.parametrize("rows", [[[0.0, 1], [2, 1], [-0.0, 1], [2, 1]], [[3], [1], [3], [1]]])
def test_equal_rows_fall_into_one_set(rows):
    first, kinds = distinct(np.array(rows))
    assert first[kinds].tolist() == [0, 1, 0, 1]


def test_a_gauss_rule_has_the_moments_of_its_law():
    values, weights = np.random.default_rng(0).random((2, 50))
    nodes, masses = GaussRule(values, weights).at(4)
    powers = np.arange(8)[:, None]
    assert nodes**powers @ masses == pytest.approx(values**powers @ weights, rel=1e-12)
