"""Theorem 5.3 checked by sympy: generalized gamma laws are closed under every factor that a record can bring.

Expressions use this module's symbols: the `rate` r = 1/λ, the parameters `a` and `b`, and the shape `beta`.
"""

from collections.abc import Sequence
from itertools import combinations

import sympy as sp

__all__ = ["a", "b", "beta", "kernel", "life_factor", "mass", "rate", "update"]

rate, a, b, beta = sp.symbols("r a b beta", positive=True)


def kernel(a: sp.Expr, b: sp.Expr, widths: Sequence[sp.Expr] = ()) -> sp.Expr:
    """The generalized gamma density without its constant.

    Parameters
    ----------
    a, b : sympy.Expr
        The shape and the rate of its gamma part.
    widths : sequence of sympy.Expr, optional
        The d of each factor `1 - exp(-d r)`.

    Returns
    -------
    sympy.Expr
        A function of `rate`.

    References
    ----------
    Gåsemyr and Natvig, eq. 5.2.

    Examples
    --------
    >>> kernel(a, b, [2])
    r**(a - 1)*(1 - exp(-2*r))*exp(-b*r)
    """
    return rate ** (a - 1) * sp.exp(-b * rate) * sp.prod([1 - sp.exp(-d * rate) for d in widths])


def mass(a: sp.Expr, b: sp.Expr, widths: Sequence[sp.Expr] = ()) -> sp.Expr:
    """The integral of `kernel`. It cancels badly, so evaluate it only in high precision.

    Parameters
    ----------
    a, b, widths
        As for `kernel`.

    Returns
    -------
    sympy.Expr
        An alternating sum over the subsets of the widths.

    References
    ----------
    Gåsemyr and Natvig, eq. 5.3.

    Examples
    --------
    >>> mass(2, 1, [1, 1])
    11/18
    """
    subsets = (subset for size in range(len(widths) + 1) for subset in combinations(widths, size))
    return sp.gamma(a) * sum((-1) ** len(subset) * sp.sympify(b + sum(subset)) ** -a for subset in subsets)


def life_factor(lower: sp.Expr, upper: sp.Expr) -> sp.Expr:
    """The likelihood of a Weibull life. That of a record is a sum of products of these.

    Parameters
    ----------
    lower, upper : sympy.Expr
        The life ended in `(lower, upper]`: exactly if they are equal, and not yet if `upper` is `oo`.

    Returns
    -------
    sympy.Expr
        A function of `rate` and `beta`.

    References
    ----------
    Gåsemyr and Natvig, eq. 5.6, for a shape of 1.

    Examples
    --------
    >>> life_factor(sp.Symbol("t"), sp.oo)
    exp(-r*t**beta)
    """
    age = sp.Dummy(positive=True)
    survival = sp.exp(-rate * age**beta)
    if lower == upper:
        return -sp.diff(survival, age).subs(age, lower)
    return survival.subs(age, lower) - (0 if upper == sp.oo else survival.subs(age, upper))


def update(
    lower: sp.Expr, upper: sp.Expr, prior: tuple[sp.Expr, sp.Expr, Sequence[sp.Expr]] = (a, b, ())
) -> tuple[sp.Expr, sp.Expr, tuple[sp.Expr, ...]]:
    """The parameters of a generalized gamma law after one more life.

    It is proved on the way that prior times likelihood is the new kernel times something free of the rate.

    Parameters
    ----------
    lower, upper : sympy.Expr
        The life, as for `life_factor`.
    prior : (a, b, widths), optional
        The parameters before it.

    Returns
    -------
    (a, b, widths)
        The parameters after it.

    References
    ----------
    Gåsemyr and Natvig, eq. 5.8.

    Examples
    --------
    >>> s, t = sp.symbols("s t", positive=True)
    >>> update(t, t)
    (a + 1, b + t**beta, ())
    >>> update(s, t)
    (a, b + s**beta, (-s**beta + t**beta,))
    """
    lower, upper = sp.sympify(lower), sp.sympify(upper)
    prior_a, prior_b, prior_widths = prior
    # Only a life that ended within a bounded interval adds a width, and only an exact failure adds to a.
    new_widths = () if upper in (lower, sp.oo) else (upper**beta - lower**beta,)
    posterior = prior_a + int(lower == upper), prior_b + lower**beta, (*prior_widths, *new_widths)
    product = kernel(*prior) * life_factor(lower, upper)
    claimed = kernel(*posterior)
    # This is the numerator of the derivative of product / claimed in the rate.
    if sp.expand(sp.diff(product, rate) * claimed - product * sp.diff(claimed, rate)) != 0:
        raise ArithmeticError("prior times likelihood is not proportional to the updated kernel")
    return posterior
