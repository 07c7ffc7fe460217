"""dK/dR near one radius, as a polynomial in x = ln(R - 1).

dK/dR is itself an integral, with one satellite on the sphere r = R. It is evaluated at five radii
with common random numbers, so that its slope is no noisier than its value.
"""

import math

import numpy as np
from numpy.polynomial import Polynomial

from clustermc.arrays import Floats
from clustermc.cluster import Cluster
from clustermc.integrators import quadrature, replicates
from clustermc.integrators.interface import Effort, Integral

_OFFSETS = np.arange(-2.0, 3.0)
_TO_POWERS = np.linalg.inv(np.vander(_OFFSETS, increasing=True))
_QUADRATURE_STEP = 1e-3
_QUADRATURE_SLOPE_ERROR = 1e-8


class Shell:
    """ln(dK/dR) about x = `centre`, from radii `step` apart in x (closer, for quadrature)."""

    def __init__(self, cluster: Cluster, T: float, centre: float, step: float, effort: Effort) -> None:
        exact = cluster.m <= 2
        self.step = _QUADRATURE_STEP if exact else step
        radii = 1 + np.exp(centre + self.step * _OFFSETS)
        if exact:
            self._sampling = None
            self._ln_factors = quadrature.ln_shell(cluster, T, radii) + cluster.ground_energy / T
            return
        from clustermc.integrators import proposal, rqmc  # Only here is Numba needed.

        rng = np.random.default_rng(effort.seed)
        fitted = proposal.fit(Integral(cluster, T, float(radii[2])), rng, pinned=1)
        self._sampling = rqmc.Sampling([fitted.at_radius(R) for R in radii], rng, effort)
        self._ln_factors = np.log(8 * math.pi**2 * radii**2) + fitted.plan.ln_scale

    def _polynomial(self, values: Floats) -> Floats:
        return (_TO_POWERS / self.step ** np.arange(5)[:, None]) @ values

    @property
    def profile(self) -> Polynomial:
        """ln(dK/dR) as a quartic in x - centre."""
        means = self._sampling.means.mean(axis=1) if self._sampling else 1.0
        return Polynomial(self._polynomial(self._ln_factors + np.log(means)))

    def slope_error(self, offset: float) -> float:
        """The standard error of the profile's slope at x = centre + offset."""
        if self._sampling is None:
            return _QUADRATURE_SLOPE_ERROR
        means = self._sampling.means
        scatter = self._polynomial(means / means.mean(axis=1, keepdims=True))
        powers = np.arange(1, 5)
        return replicates.standard_error((powers * offset ** (powers - 1)) @ scatter[1:])

    def refine(self, shortfall: float) -> bool:
        """Work towards an error `shortfall` times smaller. False if that cannot be done."""
        return self._sampling is not None and self._sampling.refine(shortfall)
