"""The closed forms of I(T) that a table stores. `clustermc.expansions` makes them."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial, chebyshev, polynomial
from numpy.typing import ArrayLike

from clustermc.errors import OutsideTableError
from clustermc.support.arguments import check
from clustermc.support.arguments.rounding import rounded_down
from clustermc.support.numerics.arrays import Floats

#: In units of this temperature the coefficients of a series are of like size.
T_SCALE = 0.05


def chebyshev_basis(t: Floats, first_power: int, terms: int) -> Floats:
    """t^first_power T_k(2t - 1) for k below `terms`, along a last axis."""
    polynomials = chebyshev.chebvander(2 * t - 1, terms - 1).reshape(*t.shape, terms)
    return t[..., None] ** first_power * polynomials


def _valid(what: str, T: ArrayLike, T_max: float) -> Floats:
    T = np.asarray(check.unmasked("T", T), dtype=float)
    if not ((T >= 0) & (T <= T_max * (1 + 1e-12))).all():
        raise OutsideTableError(f"the {what} is valid for 0 <= T <= {rounded_down(T_max, 5)} only")
    return T


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """I = series(T) + t^n sum_k chebyshev[k] T_k(2t - 1), with t = T / T_max and n = len(series).

    Attributes:
        covariance: of the Chebyshev coefficients, from the errors of the data alone.
        deviation: the largest relative difference from the data. Where chi^2 is far above its
            degrees of freedom, this and not the covariance says how good the fit is.
    """

    series: Floats
    chebyshev: Floats
    covariance: Floats
    T_max: float
    chi_squared: float
    degrees_of_freedom: int
    deviation: float

    def __repr__(self) -> str:
        return (
            f"<Fit to T = {self.T_max:.4g}, within {self.deviation:.1e} of its data, "
            f"chi^2 = {self.chi_squared:.4g} for {self.degrees_of_freedom} degrees of freedom>"
        )

    @property
    def coefficients(self) -> Floats:
        """The same polynomial in powers of T, constant term first: i_8 to i_18 come last."""
        tail = Chebyshev(self.chebyshev, domain=[0, self.T_max]).convert(kind=Polynomial).coef
        return np.append(
            self.series, np.asarray(tail, dtype=float) / self.T_max ** len(self.series)
        )

    def __call__(self, T: ArrayLike) -> Floats:
        T = _valid("fit", T, self.T_max)
        basis = chebyshev_basis(T / self.T_max, len(self.series), len(self.chebyshev))
        return polynomial.polyval(T, self.series) + basis @ self.chebyshev


def real_roots(coefficients: Floats, T_max: float) -> Floats:
    """The zeros of a polynomial in 0 < T <= T_max, ascending."""
    roots = polynomial.polyroots(coefficients * T_SCALE ** np.arange(len(coefficients)))
    real = T_SCALE * np.sort(roots.real[np.abs(roots.imag) < 2e-6 * np.abs(roots)])
    return real[(real > 0) & (real <= T_max)]


@dataclass(frozen=True, eq=False)
class Pade:
    """A ratio of polynomials in T, constant terms first, meant for 0 < T <= `T_max`."""

    numerator: Floats
    denominator: Floats
    T_max: float

    @property
    def name(self) -> str:
        """The two degrees, as in "[5/2]"."""
        return f"[{len(self.numerator) - 1}/{len(self.denominator) - 1}]"

    @property
    def poles(self) -> Floats:
        """The poles in range."""
        return real_roots(self.denominator, self.T_max)

    def __call__(self, T: ArrayLike) -> Floats:
        T = np.asarray(check.unmasked("T", T), dtype=float)
        return polynomial.polyval(T, self.numerator) / polynomial.polyval(T, self.denominator)


@dataclass(frozen=True, eq=False, repr=False)
class Posterior:
    """Draws of the coefficients of P and Q in powers of T, and of the relative scatter."""

    numerators: Floats
    denominators: Floats
    scatter: Floats
    T_max: float
    autocorrelation_time: float
    steps: int

    def __repr__(self) -> str:
        return (
            f"<Posterior to T = {self.T_max:.4g}, scatter {np.median(self.scatter):.1e}, "
            f"{self.steps} steps, autocorrelation time {self.autocorrelation_time:.0f}>"
        )

    def band(self, T: ArrayLike, level: float = 0.95) -> Floats:
        """The lower edge, median and upper edge of the credible band of I, scatter included."""
        T = _valid("posterior", T, self.T_max)
        tail = (1 - check.within("level", level, 0, 1)) / 2
        P, Q = (polynomial.polyval(T, each.T) for each in (self.numerators, self.denominators))
        noise = self.scatter * np.random.default_rng(0).standard_normal(len(self.scatter))
        draws = P / Q * (1 + np.multiply.outer(noise, T / self.T_max))
        return np.quantile(draws, [tail, 0.5, 1 - tail], axis=0)
