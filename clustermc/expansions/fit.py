"""The paper's fitted form of I: the series to order 7 and eleven more terms (eq. 3.13)."""

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import ArrayLike

from clustermc.errors import InputError
from clustermc.support.arguments import check
from clustermc.tables.forms import Fit, chebyshev_basis

SERIES_ORDER = 7
TERMS = 11
_LEAST_ERROR = 1e-6  # Relative. Quadrature's own errors would weigh rounding noise.


def fit_polynomial(series: ArrayLike, T: ArrayLike, I: ArrayLike, I_error: ArrayLike) -> Fit:
    """Fit by least squares, weighted by the errors, with fewer terms if the data are few."""
    known = check.columns(series=series)[0][: SERIES_ORDER + 1]
    T, I, I_error = check.columns(T=T, I=I, I_error=I_error)
    terms, T_max = min(TERMS, len(T) - 2), float(T.max())
    if terms < 1 or T_max <= 0 or T.min() < 0 or I.min() <= 0:
        raise InputError("a fit needs at least three points, with T >= 0 and I > 0")
    errors = np.maximum(I_error, _LEAST_ERROR * I)
    design = chebyshev_basis(T / T_max, len(known), terms) / errors[:, None]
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
