"""From what an expert or a handbook says to a prior set."""

from collections.abc import Sequence

from robustrel.core.errors import InputError, located
from robustrel.core.interval import Range
from robustrel.laws.published import converted, is_figure, is_mtbf, is_published
from robustrel.laws.weibull.elicit.solve import Elicitation, from_statements
from robustrel.laws.weibull.prior import PriorSet, ShapePrior


def elicit(
    statements: str | Sequence[str],
    *,
    shape: Range | ShapePrior | None = None,
    strength: Range | None = None,
    time_unit: str = "",
    widen: float | None = None,
) -> Elicitation:
    """The prior set whose band, for a new unit and before any data, says what the expert said.

    Statements are predictive: they take in the expert's uncertainty about the scale. Several give the narrowest set
    that
    covers them all.

    A published prior stands alone, with no `shape`. It gives a `RatePrior` or `DemandPrior`: "gamma(1.5, 2e5 hours)",
    "beta(0.9, 300)" or "lognormal mean 3e-6 /h, error factor 10". So does a figure such as "MTBF 50,000 hours" or
    "mean rate 50 FIT", and several figures give the set that spans them all. With a shape other than 1, or beside a
    statement about a life, an MTBF is a mean life.

    Parameters
    ----------
    statements : str or sequence of str
        About a B-life ("B10 life between 2 and 3 years"), the median, characteristic or mean life, or a share ("90 to
        97% survive a year").
    shape : float, (low, high) or ShapePrior, optional
        The Weibull shape. Two statements far apart settle it if it is left out.
    strength : float or (low, high), optional
        How many failures the opinion is worth: 2 to 5 by default, or less wide if a statement is too precise for that.
    time_unit : str
        The unit of the result; by default, the first that a statement names.
    widen : float, optional
        For a published prior: make it a set, whose mean and strength reach this factor either way.

    Returns
    -------
    Elicitation
        The prior set, and how its band meets each statement.

    References
    ----------
    Walter and Coolen (2017), "Robust Bayesian reliability for complex systems under prior-data conflict", section 5 and
    eq. 22.

    Examples
    --------
    >>> print(elicit("B10 life between 2 and 3 years", shape=2, strength=(2, 5)).to_toml(), end="")
    shape = 2
    mean_life = [6.629142, 8.93323]  # years
    strength = [2, 5]
    """
    texts = [statements] if isinstance(statements, str) or not isinstance(statements, Sequence) else statements
    published = [text for text in texts if is_published(text)]
    is_constant = shape is None or _is_one(shape)
    if is_constant and all(map(is_figure, texts)) and (published or any(map(is_mtbf, texts))):
        return converted(texts, strength, time_unit, widen, has_shape=shape is not None)
    if published and len(texts) == 1 and shape is None:
        return converted(texts, strength, time_unit, widen)
    for text in sorted(published, key=is_figure):
        with located(f"'{text}'"):
            if not is_figure(text):
                raise InputError("a published prior is complete; leave out the shape and any other statement")
            raise InputError(
                "a constant rate or a probability goes only with other such figures; leave out the shape and any "
                "statement about a life"
            )
    if widen is not None:
        raise InputError("widen is for a published prior; give a statement about lives as a range")
    return from_statements(texts, shape, strength, time_unit)


def _is_one(shape: Range | ShapePrior) -> bool:
    return PriorSet(shape=shape, mean_life=1, strength=2).shape_range == (1, 1)
