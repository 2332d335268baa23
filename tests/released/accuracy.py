"""How far a pinned number may move: the accuracy of the method that gives it, with the reason.

Processors round differently, so a record cannot be held to more digits than its method has.
"""

import fnmatch
from typing import NamedTuple


class Accuracy(NamedTuple):
    relative: float = 1e-6
    absolute: float = 1e-15


# Closed forms, quadrature, roots, the values of optima and seeded samples all hold 1e-7 or better.
USUAL = Accuracy()

# Patterns for the command or call and for the place in its answer, and the accuracy there. The first match holds.
BY_METHOD = [
    # An optimum is flat, so its place is known only to the square root of the accuracy of its value.
    ("*", "*_priors/*", Accuracy(relative=1e-3)),
    ("*", "*_rates/*", Accuracy(relative=1e-3)),
    # These shares are taken at such a place, and are not flat there.
    ("*availability*", "*/contributions/*", Accuracy(relative=1e-3)),
    # The root is found to 1e-6, and is then moved by as much again to the safe side.
    ("*availability*", "*test_intervals/*", Accuracy(relative=3e-6)),
    # An enclosure stops splitting at a gap of 1e-4, and rounding can break a tie over which box to split next.
    ("*outer*", "*/outer_*", Accuracy(absolute=1e-4)),
    ("*outer*", "*/gap/*", Accuracy(absolute=1e-4)),
    # The shock lattice damps its Fourier transform. Undoing that multiplies rounding errors by up to e^14, to 1e-10,
    # and what wraps round the transform is e^-21 = 8e-10. So its probabilities have an absolute error, however small
    # they are, and so have its error estimates, which are differences of such results.
    ("*shocks*", "*/replacements/*", Accuracy(absolute=1e-9)),
    ("*shocks*", "*/error", Accuracy(absolute=1e-9)),
]


def accuracy_of(case, place):
    for case_pattern, place_pattern, accuracy in BY_METHOD:
        if fnmatch.fnmatchcase(case, case_pattern) and fnmatch.fnmatchcase(place, place_pattern):
            return accuracy
    return USUAL
