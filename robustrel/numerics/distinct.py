"""Finding equal rows."""

import numpy as np
from numpy.typing import NDArray

from robustrel.core.arrays import Floats, Ints


def distinct(rows: NDArray[np.number]) -> tuple[Ints, Ints]:
    """The first of each set of equal rows, and each row's set. The sets come in no useful order.

    Comparing rows as bytes is far quicker than `np.unique` along an axis. Adding zero makes -0.0 the same as 0.0.
    """
    packed = np.ascontiguousarray(rows + 0) if rows.shape[1] else np.zeros((len(rows), 1))
    keys = packed.view(f"V{packed.itemsize * packed.shape[1]}").ravel()
    return np.unique(keys, return_index=True, return_inverse=True)[1:]


def without_repeats(values: Floats) -> Floats:
    """The smallest array that broadcasts to these values."""
    for axis, size in enumerate(values.shape):
        if size > 1 and (values == (first := values.take([0], axis))).all():
            values = first
    return values
