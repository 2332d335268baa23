"""Columns of text."""

from collections.abc import Sequence
from typing import TypeAlias, cast

import numpy as np
from numpy.dtypes import StringDType

Cells: TypeAlias = np.ndarray[tuple[int, ...], StringDType]
"""A short cell takes 16 bytes here, a quarter of what it takes in a list."""


def as_cells(texts: Sequence[object]) -> Cells:
    """Texts, or equally long rows of them, without the spaces around each."""
    return cast(Cells, np.strings.strip(np.array(texts, dtype=StringDType())))
