"""The conjugate formulas, derived by sympy from the densities of each law and its prior.

Results are expressions in this module's symbols: the time `t`, the shape `beta`, the scale parameter `lam`,
the prior's `n` and `y`, the failure count `e`, the exposure `tau`, and `z = (t^β - now^β) / (n y + τ)`.
A constant rate has the prior mean `r`; a probability has the prior mean `p`, and `s` successes.
"""

import functools

import sympy as sp

__all__ = [
    "beta",
    "constant_rate_reliability",
    "constant_rate_update",
    "demand_survivors",
    "demand_update",
    "e",
    "lam",
    "n",
    "p",
    "pointwise_update",
    "predictive_density",
    "predictive_reliability",
    "prior_density",
    "prior_mean",
    "prior_variance",
    "r",
    "reliability_slope_in_y",
    "s",
    "survivor_law",
    "survivor_total",
    "t",
    "tau",
    "update",
    "weibull_reliability",
    "y",
    "z",
]

t, beta, lam, n, y, z = sp.symbols("t beta lambda n y z", positive=True)
e, tau = sp.symbols("e tau", nonnegative=True)
r, p = sp.symbols("r p", positive=True)
s = sp.Symbol("s", nonnegative=True)
_rate, _chance = sp.symbols("rho q", positive=True)


def weibull_reliability() -> sp.Expr:
    """`P(T > t | λ)`. With `prior_density`, it defines the Weibull model.

    Returns
    -------
    sympy.Expr
        In `t`, `beta` and `lam`.

    References
    ----------
    Walter and Coolen (2017), the complement of eq. 3.

    Examples
    --------
    >>> weibull_reliability()
    exp(-t**beta/lambda)
    """
    return sp.exp(-(t**beta) / lam)


def prior_density() -> sp.Expr:
    """The density of `λ ~ InvGamma(n + 1, n y)`. With `weibull_reliability`, it defines the Weibull model.

    Returns
    -------
    sympy.Expr
        In `lam`, `n` and `y`.

    References
    ----------
    Walter and Coolen (2017), eq. 5.

    Examples
    --------
    >>> prior_density().subs({n: 1, y: 1})
    exp(-1/lambda)/lambda**3
    """
    return _inverse_gamma(n + 1, n * y)


def update(failures: int, censored: int) -> tuple[sp.Expr, sp.Expr]:
    """The posterior's inverse gamma parameters after failures at `t_i` and suspensions at `c_i`.

    They are read off prior times likelihood, whose log must have the slope `b/λ² - (a + 1)/λ`.

    Parameters
    ----------
    failures, censored : int
        How many of each there are.

    Returns
    -------
    tuple of sympy.Expr
        The posterior's `a` and `b`.

    References
    ----------
    Walter and Coolen (2017), eqs. 11 and 12.

    Examples
    --------
    >>> update(failures=1, censored=1)
    (n + 2, c_1**beta + n*y + t_1**beta)
    """
    density = -sp.diff(weibull_reliability(), t)
    factors = [density.subs(t, sp.Symbol(f"t_{i + 1}", positive=True)) for i in range(failures)]
    factors += [weibull_reliability().subs(t, sp.Symbol(f"c_{i + 1}", positive=True)) for i in range(censored)]
    slope = sum(sp.simplify(sp.diff(factor, lam) / factor) for factor in [prior_density(), *factors])
    linear, constant = sp.Poly(sp.expand(slope * lam**2), lam).all_coeffs()
    return -linear - 1, constant


@functools.cache
def prior_mean() -> sp.Expr:
    """`E[λ]`.

    Returns
    -------
    sympy.Expr
        The symbol `y`.

    Examples
    --------
    >>> prior_mean()
    y
    """
    return _integral_over_lambda(lam * prior_density())


@functools.cache
def prior_variance() -> sp.Expr:
    """`Var[λ]`, which is finite for n > 1.

    Returns
    -------
    sympy.Expr
        In `n` and `y`.

    Examples
    --------
    >>> prior_variance()
    y**2/(n - 1)
    """
    excess = sp.Symbol("excess", positive=True)
    second = _integral_over_lambda((lam**2 * prior_density()).subs(n, 1 + excess)).subs(excess, n - 1)
    return sp.factor(second - prior_mean() ** 2)


@functools.cache
def predictive_reliability() -> sp.Expr:
    """`P(T > t)` for a new unit, after `e` failures in exposure `tau`.

    Returns
    -------
    sympy.Expr
        In `t`, `beta`, `n`, `y`, `e` and `tau`.

    References
    ----------
    Walter and Coolen (2017), eq. 17, for one new unit.

    Examples
    --------
    >>> predictive_reliability().subs({n: 1, y: 2, e: 0, tau: 0, beta: 1, t: 2})
    1/4
    """
    return _posterior_mean(weibull_reliability())


@functools.cache
def predictive_density() -> sp.Expr:
    """The density of a new unit's life, after `e` failures in exposure `tau`.

    Returns
    -------
    sympy.Expr
        In `t`, `beta`, `n`, `y`, `e` and `tau`.

    Examples
    --------
    >>> predictive_density().subs({n: 1, y: 2, e: 0, tau: 0, beta: 1, t: 2})
    1/8
    """
    return _posterior_mean(-sp.diff(weibull_reliability(), t))


def survivor_law(units: int, survivors: int) -> sp.Expr:
    """The probability that exactly `survivors` of `units` live units, which share λ, last until `t`.

    Parameters
    ----------
    units : int
        The number of live units.
    survivors : int
        How many of them last.

    Returns
    -------
    sympy.Expr
        In `n`, `e` and `z`.

    References
    ----------
    Walter and Coolen (2017), eq. 17.

    Examples
    --------
    >>> survivor_law(2, 1).subs({n: 1, e: 0, z: 1})
    5/18
    """
    lasts = sp.Symbol("p")
    binomial = sp.binomial(units, survivors) * lasts**survivors * (1 - lasts) ** (units - survivors)
    # Given λ, the k-th power of one unit's chance is the chance that k units all survive.
    return sum(
        factor * _chance_all_survive().subs(z, power * z) for (power,), factor in sp.Poly(binomial, lasts).terms()
    )


def survivor_total(units: int) -> sp.Expr:
    """The sum of `survivor_law` over all numbers of survivors.

    Parameters
    ----------
    units : int
        The number of live units.

    Returns
    -------
    sympy.Expr
        The sum, simplified.

    Examples
    --------
    >>> survivor_total(4)
    1
    """
    return sp.simplify(sum(survivor_law(units, survivors) for survivors in range(units + 1)))


@functools.cache
def reliability_slope_in_y() -> sp.Expr:
    """The derivative of one unit's log reliability in `y`. Its sign is why bounds lie at the ends of y's range.

    Returns
    -------
    sympy.Expr
        In `t`, `beta`, `n`, `y`, `e` and `tau`.

    Examples
    --------
    >>> reliability_slope_in_y().is_positive
    True
    """
    return sp.factor(sp.diff(sp.expand_log(sp.log(predictive_reliability()), force=True), y))


def constant_rate_update() -> tuple[sp.Expr, sp.Expr]:
    """The posterior's gamma parameters, for a prior `Gamma(n, rate n / r)` and `e` failures in the exposure `tau`.

    They are read off prior times likelihood, whose log must have the slope `(a - 1)/ρ - b`.

    Returns
    -------
    tuple of sympy.Expr
        The posterior's shape a and rate b.

    Examples
    --------
    >>> constant_rate_update()
    (e + n, n/r + tau)
    """
    kernel = _rate ** (n - 1) * sp.exp(-_rate * n / r) * (_rate * tau) ** e * sp.exp(-_rate * tau)
    linear, constant = sp.Poly(sp.simplify(_rate * sp.diff(kernel, _rate) / kernel), _rate).all_coeffs()
    return constant + 1, sp.expand(-linear)


@functools.cache
def constant_rate_reliability() -> sp.Expr:
    """The chance that a unit of constant rate outlives `t`, after `e` failures in the exposure `tau`.

    Returns
    -------
    sympy.Expr
        In `t`, `n`, `r`, `e` and `tau`.

    Examples
    --------
    >>> constant_rate_reliability().subs({n: 1, r: 1, e: 1, tau: 1, t: 2})
    1/4
    """
    a, b = sp.symbols("a b", positive=True)
    given = _integral_over_lambda(sp.exp(-t / lam) * _inverse_gamma(a, b))
    return given.subs(dict(zip((a, b), constant_rate_update(), strict=True)))


def demand_update() -> tuple[sp.Expr, sp.Expr]:
    """The update of a failure probability's prior `Beta(n, n (1 - p) / p)` by `e` failures and `s` successes.

    Returns
    -------
    tuple of sympy.Expr
        The posterior's a and b.

    Examples
    --------
    >>> demand_update()
    (e + n, -n + n/p + s)
    """
    return _beta_update(n, n * (1 - p) / p)


def pointwise_update() -> tuple[sp.Expr, sp.Expr]:
    """The update of a beta prior on having failed by a listed time, by `e` failures and `s` successes.

    The opinion is worth `n` trials, and says that the share `y` survives that time.

    Returns
    -------
    tuple of sympy.Expr
        The posterior's a and b, for the probability of having failed.

    References
    ----------
    Walter, Aslett and Coolen (2017), "Bayesian nonparametric system reliability using sets of priors".

    Examples
    --------
    >>> pointwise_update()
    (e - n*y + n, n*y + s)
    """
    return _beta_update(n * (1 - y), n * y)


def demand_survivors(units: int, *, pointwise: bool = False) -> list[sp.Expr]:
    """The beta-binomial chances that 0, 1, ... of some units work: binomials, integrated by Euler's beta integral.

    Parameters
    ----------
    units : int
        How many share the probability.
    pointwise : bool
        Take the posterior of `pointwise_update`, not that of `demand_update`.

    Returns
    -------
    list of sympy.Expr
        In the symbols of that update.

    Examples
    --------
    >>> demand_survivors(1)[0].subs({n: 1, p: sp.Rational(1, 2), e: 0, s: 8})
    1/10
    """
    a, b = sp.symbols("a b", positive=True)
    posterior = dict(zip((a, b), pointwise_update() if pointwise else demand_update(), strict=True))
    ratios = (sp.beta(a + units - k, b + k) / sp.beta(a, b) for k in range(units + 1))
    return [sp.binomial(units, k) * sp.gammasimp(x.rewrite(sp.gamma)).subs(posterior) for k, x in enumerate(ratios)]


def _beta_update(a: sp.Expr, b: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """The parameters of a `Beta(a, b)` prior on a failure probability q, after `e` failures and `s` successes.

    They are read off prior times likelihood, whose log must have the slope `(a - 1)/q - (b - 1)/(1 - q)`.
    """
    factors = [_chance ** (a - 1), (1 - _chance) ** (b - 1), _chance**e, (1 - _chance) ** s]
    slopes = [sp.diff(sp.expand_log(sp.log(factor), force=True), _chance) for factor in factors]
    slope = sp.cancel(sum(slopes) * _chance * (1 - _chance))
    return sp.expand(1 + slope.subs(_chance, 0)), sp.expand(1 - slope.subs(_chance, 1))


def _inverse_gamma(a: sp.Expr, b: sp.Expr) -> sp.Expr:
    return b**a / sp.gamma(a) * lam ** (-a - 1) * sp.exp(-b / lam)


def _integral_over_lambda(integrand: sp.Expr) -> sp.Expr:
    """Integrate over λ, as a gamma integral in the rate 1/λ."""
    in_rate = sp.powsimp(sp.expand_power_base(integrand.subs(lam, 1 / _rate) / _rate**2))
    in_rate = in_rate.replace(sp.exp, lambda power: sp.exp(sp.factor(power)))
    return sp.simplify(sp.gammasimp(sp.integrate(in_rate, (_rate, 0, sp.oo))))


def _posterior_mean(given_lambda: sp.Expr) -> sp.Expr:
    """The posterior mean of an expression in λ, after `e` failures in the exposure `tau`."""
    a, b = sp.symbols("a b", positive=True)
    return _integral_over_lambda(given_lambda * _inverse_gamma(a, b)).subs({a: n + e + 1, b: n * y + tau})


@functools.cache
def _chance_all_survive() -> sp.Expr:
    """`E[exp(-H/λ)]` under the posterior: that units survive the total exposure `H = z (n y + τ)`."""
    a = sp.Symbol("a", positive=True)
    return _integral_over_lambda(sp.exp(-z / lam) * _inverse_gamma(a, sp.Integer(1))).subs(a, n + e + 1)
