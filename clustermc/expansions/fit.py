"""The paper's fitted form of I: its series through order 7, then eleven fitted terms."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial, chebyshev, polynomial
from numpy.typing import ArrayLike

from clustermc.arrays import Floats
from clustermc.errors import InputError, OutsideTableError

SERIES_ORDER = 7
TERMS = 11
_LEAST_ERROR = 1e-6  # Relative. Quadrature's own errors would weigh rounding noise.


def _basis(T: Floats, first_power: int, terms: int, T_max: float) -> Floats:
    t = T / T_max
    return t[..., None] ** first_power * chebyshev.chebvander(2 * t - 1, terms - 1).reshape(
        *t.shape, terms
    )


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
        T = np.asarray(T, dtype=float)
        if not ((T >= 0) & (self.T_max * (1 + 1e-12) >= T)).all():
            raise OutsideTableError(f"the fit is valid for 0 <= T <= {self.T_max:.5g} only")
        basis = _basis(T, len(self.series), len(self.chebyshev), self.T_max)
        return polynomial.polyval(T, self.series) + basis @ self.chebyshev


def fit_polynomial(series: ArrayLike, T: Floats, I: Floats, I_error: Floats) -> Fit:
    """Fit by least squares, weighted by the errors, with fewer terms if the data are few."""
    known = np.asarray(series, dtype=float)[: SERIES_ORDER + 1]
    terms, T_max = min(TERMS, len(T) - 2), float(T.max())
    if terms < 1 or not np.isfinite([T, I, I_error]).all():
        raise InputError("a fit needs at least three points, all finite")
    errors = np.maximum(I_error, _LEAST_ERROR * I)
    design = _basis(T, len(known), terms, T_max) / errors[:, None]
    target = (I - polynomial.polyval(T, known)) / errors
    inverse = np.linalg.pinv(design, rcond=1e-13)
    coefficients = inverse @ target
    residuals = design @ coefficients - target
    return Fit(
        series=known,
        chebyshev=coefficients,
        covariance=inverse @ inverse.T,
        T_max=T_max,
        chi_squared=float(residuals @ residuals),
        degrees_of_freedom=len(T) - terms,
        deviation=float(np.abs(residuals * errors / I).max()),
    )
