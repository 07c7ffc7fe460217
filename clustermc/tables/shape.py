"""What a table holds on a cluster's true exclusion zone: h(T, x) and the mean volume.

    U = q^2 t + t^2 sum_k c_k T_k(2t - 1),    t = kappa / (1 + kappa).

The first term is that of one ion with the net charge q, so the limit of small kappa is exact. The
sum is smooth, and covers every kappa from 0 to infinity. The charging integral of this U is exactly
h(x) = b v_0(x) + a polynomial in t, since U = 2 h + x dh/dx.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from numpy.typing import ArrayLike

from clustermc.errors import OutsideTableError
from clustermc.support.arguments import check
from clustermc.support.numerics.arrays import Floats
from clustermc.tables import piecewise
from clustermc.tables.forms import chebyshev_basis

#: The factors on the cutoff radius for which a table holds the changes.
MOVED_CUTOFFS = (0.8, 1.2)


@cache
def charging_integrals(terms: int) -> tuple[Floats, Floats]:
    """What c_k adds to b; and [n, k, j], what it adds to t^j in the nth derivative in ln x."""
    t, size = Polynomial([0, 1]), terms + 4
    logarithmic, table = np.zeros(terms), np.zeros((4, terms, size))
    for k in range(terms):
        U = (t**2 * Chebyshev.basis(k, [0, 1]).convert(kind=Polynomial)).coef
        h = np.zeros(size)
        for n in range(k + 1, 0, -1):  # h = t^n has U = (n + 2) t^n - n t^(n+1), and v_0 has U = t.
            h[n] = ((n + 3) * h[n + 1] - U[n + 1]) / n
        logarithmic[k], function = -3 * h[1], Polynomial(h).trim()
        for n in range(4):
            table[n, k, : len(function.coef)] = function.coef
            function = t * (1 - t) * function.deriv()
    return logarithmic, table


def screening_basis(kappa: Floats, terms: int) -> Floats:
    """What each c_k adds to U, along a last axis."""
    return chebyshev_basis(kappa / (1 + kappa), 2, terms)


@dataclass(frozen=True, eq=False, repr=False)
class Shape:
    """Each array has a row for each node in `T`, or each interval between two.

    Attributes:
        U, U_error: the averages that were sampled, at each `kappa`.
        parameters: the c_k that were fitted to those, and then the volume in unit spheres.
        covariance: of their statistical errors.
        spline, T_pivot: the parameters between the nodes, as for ln I.
        ln_shell_share, shell_parameters: for R moved in and out by 20%, the share of the larger K
            that lies between the two radii, and the parameters of that part.
    """

    net_charge: int
    T: Floats
    kappa: Floats
    U: Floats
    U_error: Floats
    parameters: Floats
    covariance: Floats
    T_pivot: Floats
    spline: Floats
    ln_shell_share: Floats
    shell_parameters: Floats

    def __repr__(self) -> str:
        return f"<Shape at {len(self.T)} temperatures, {self.T[0]:.4g} to {self.T[-1]:.4g}>"

    def at(self, T: ArrayLike) -> Floats:
        """The parameters, along a last axis."""
        T = check.array("T", T)
        if T.min() < self.T[0] * (1 - 1e-12) or T.max() > self.T[-1] * (1 + 1e-12):
            raise OutsideTableError(
                f"the shape is known for {self.T[0]:g} <= T <= {self.T[-1]:g} only"
            )
        return piecewise.evaluate(self.T, self.T_pivot, self.spline, T)

    def volume(self, T: ArrayLike) -> Floats:
        """The zone's mean volume, in units of one unit sphere."""
        return self.at(T)[..., -1][()]

    def screening(self, T: float, kappa: ArrayLike) -> tuple[Floats, Floats]:
        """U at one temperature, and its statistical error."""
        kappa, coefficients = check.array("kappa", kappa, 0), self.at(check.finite("T", T))[:-1]
        basis = screening_basis(kappa, len(coefficients))
        variance = (basis @ self.covariance_at(T)[:-1, :-1] * basis).sum(axis=-1)
        return self.net_charge**2 * kappa / (1 + kappa) + basis @ coefficients, np.sqrt(variance)

    def _neighbours(self, T: float) -> tuple[slice, Floats]:
        """The two nodes about T, and their weights for interpolating linearly in 1/T."""
        i = int(piecewise.interval(self.T, np.asarray(T)))
        share = (1 / T - 1 / self.T[i]) / (1 / self.T[i + 1] - 1 / self.T[i])
        return slice(i, i + 2), np.array([1 - share, share])

    def covariance_at(self, T: float) -> Floats:
        """The covariance of the parameters' errors at T."""
        nodes, weights = self._neighbours(T)
        return np.tensordot(weights, self.covariance[nodes], 1)

    def with_cutoff_moved(self, T: float) -> tuple[Floats, Floats]:
        """The changes of ln K and of the parameters, for each of MOVED_CUTOFFS.

        Where the smaller radius leaves no cluster, its changes are not finite.
        """
        nodes, weights = self._neighbours(T)
        inner, outer = np.exp(weights @ self.ln_shell_share[nodes])
        excess = np.tensordot(
            weights, self.shell_parameters[nodes] - self.parameters[nodes, None], 1
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            ln_K = np.log1p([-inner, -outer]) * [1, -1]
            return ln_K, excess * np.array([[-inner / (1 - inner)], [outer]])
