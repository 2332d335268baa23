"""The complete likelihood of records, for any lifetime distributions."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.core.errors import InputError
from robustrel.laws.protocol import Distribution
from robustrel.monitoring.diagrams import NEVER, log_sums
from robustrel.monitoring.fatal import checked_structure
from robustrel.monitoring.laws import Lives, distributions
from robustrel.monitoring.reading import Reading, as_records, read_all
from robustrel.monitoring.records import Record
from robustrel.structure import Structure

_CHUNK = 2**22


def log_likelihood(structure: Structure, records: Record | Iterable[Record], lives: Lives) -> Floats:
    """The log likelihood of each record, when the components have independent lives.

    Parameters
    ----------
    structure : Structure
        When the system works.
    records : Record or iterable of Record
        What was seen.
    lives : mapping of str to distribution
        For each component a `KnownWeibull`, or an object with `logsf`, `logpdf` and `isf` as in scipy.

    Returns
    -------
    ndarray
        One value for each record.

    References
    ----------
    Gåsemyr and Natvig, eq. 1.1, theorems 2.1 and 3.1, corollary 3.3 or theorems 4.1 and 4.2, whichever the record calls
    for.

    Examples
    --------
    >>> from robustrel import KnownWeibull
    >>> pair = Structure.from_blocks({"parallel": ["A", "B"]})
    >>> lives = {"A": KnownWeibull(shape=1, scale=1), "B": KnownWeibull(shape=2, scale=1)}
    >>> log_likelihood(pair, Record(1, autopsy=["A", "B"]), lives).round(4)
    array([-0.3601])
    """
    laws = distributions(checked_structure(structure), lives)
    return of_readings(read_all(structure, as_records(records)), laws)


def of_readings(readings: Sequence[Reading], laws: Mapping[str, Distribution]) -> Floats:
    """The log likelihood of each record that has been read."""
    total, lives, ambiguities = np.zeros(len(readings)), defaultdict(list), defaultdict(list)
    for row, (settled, ambiguity, *_) in enumerate(readings):
        for life in settled:
            lives[life.component].append((row, life.lower, life.upper))
        if ambiguity:
            names, *ages = zip(*ambiguity.units, strict=True)
            ambiguities[ambiguity.diagram, names, ambiguity.causes].append((row, ages))
    for name, found in lives.items():
        rows, lower, upper = np.transpose(found)
        np.add.at(total, rows.astype(int), _log_lives(laws[name], lower, upper))
    # Gåsemyr and Natvig's sum over causes, eq. 1.1, and their reliability h, eq. 2.8, are both such sums over paths.
    for (diagram, names, causes), alike in ambiguities.items():
        step = max(1, _CHUNK // len(diagram))
        for part in (alike[start : start + step] for start in range(0, len(alike), step)):
            rows, ages = zip(*part, strict=True)
            since, until = np.transpose(ages, (1, 2, 0))  # each (levels, records)
            levels = map(_branches, (laws[name] for name in names), causes, since, until)
            total[list(rows)] += log_sums(diagram, *zip(*levels, strict=True))[diagram.root]
    if np.isnan(total).any():
        raise InputError("a law's logsf or logpdf is not a number at the records' times; check its parameters")
    return np.where(total < NEVER / 2, -np.inf, total)


def _log_lives(law: Distribution, lower: Floats, upper: Floats) -> Floats:
    """The log likelihood of lives in `(lower, upper]`: f(t) if exact, S(lower) if suspended, or S(lower) - S(upper)."""
    values = np.array(_floored(law.logsf(lower)))
    exact, between = lower == upper, (lower < upper) & np.isfinite(upper)
    values[exact] = _floored(law.logpdf(lower[exact]))
    values[between] += _log_complement(_floored(law.logsf(upper[between])) - values[between])
    return values


def _branches(law: Distribution, is_cause: bool, since: Floats, until: Floats) -> tuple[Floats, Floats]:
    """The log factors of failing in a stretch and of outlasting it, given survival to its start."""
    reached = _floored(law.logsf(since))
    lasts = _floored(law.logsf(until)) - reached
    return _log_complement(lasts), _floored(law.logpdf(until)) - reached if is_cause else lasts


def _log_complement(log_probability: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return _floored(np.log(-np.expm1(np.minimum(log_probability, 0))))


def _floored(logarithms: Floats) -> Floats:
    return np.maximum(logarithms, NEVER)
