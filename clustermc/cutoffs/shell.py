"""dK/dR near one radius, as a polynomial in x = ln(R - 1).

dK/dR is itself an integral, with one satellite on the sphere r = R. It is evaluated at a few radii
with common random numbers, so that its slope is no noisier than its value.
"""

import math

import numpy as np
from numpy.polynomial import Polynomial, polynomial

from clustermc.cluster import Cluster
from clustermc.integrators import quadrature, replicates
from clustermc.integrators.interface import Effort, Integral
from clustermc.support.arrays import Floats

_ROUNDING = 2e-16  # Relative, of ln(dK/dR) by quadrature.


class Shell:
    """ln(dK/dR) at x = `centre` + `offsets`, which lie symmetrically about zero."""

    def __init__(
        self, cluster: Cluster, T: float, centre: float, offsets: Floats, effort: Effort
    ) -> None:
        radii, reach = 1 + np.exp(centre + offsets), offsets[-1]
        scales = reach ** np.arange(len(offsets))[:, None]
        self._to_powers = np.linalg.inv(np.vander(offsets / reach, increasing=True)) / scales
        self._sampling = None
        if cluster.m <= 2:
            self._ln_scale = cluster.ground_energy / T
            self._ln_factors = quadrature.ln_shell(cluster, T, radii)
            return
        from clustermc.integrators import proposal, radial_proposal, rqmc  # These load Numba.

        rng = np.random.default_rng(effort.seed)
        mapping = proposal.fit(Integral(cluster, T, 1 + math.exp(centre)), rng, pinned=1).mapping
        # Inner satellites that move drag the edges of their cores across the samples, which is
        # noisy. So only those near R move, as far as the map stays monotone.
        power = min(max(0.4 / reach, 1), 8 if cluster.m == 3 else 4.5)
        tables = [radial_proposal.stretched(mapping.radial[0], f, power) for f in np.exp(offsets)]
        mappings = [
            mapping._replace(radial=table[None], pinned_radius=float(R))
            for table, R in zip(tables, radii, strict=True)
        ]
        self._sampling = rqmc.Sampling(mappings, rng, effort)
        self._ln_scale = mapping.ln_scale + math.log(8 * math.pi**2)
        self._ln_factors = 2 * np.log(radii)

    @property
    def profile(self) -> Polynomial:
        """ln(dK/dR) as a polynomial in x - centre."""
        values = self._ln_factors
        if self._sampling:
            values = values + np.log(self._sampling.means.mean(axis=1))
        coefficients = self._to_powers @ (values - values[0])
        coefficients[0] += values[0] + self._ln_scale
        return Polynomial(coefficients)

    def error(self, order: int, offset: float = 0.0) -> float:
        """The standard error of a derivative of the profile, at x = centre + offset."""
        weights = polynomial.polyval(offset, polynomial.polyder(self._to_powers, order))
        if self._sampling is None:
            return _ROUNDING * float(np.abs(weights * (1 + np.abs(self._ln_factors))).sum())
        means = self._sampling.means
        return replicates.standard_error(weights @ (means / means.mean(axis=1, keepdims=True)))

    def top_up(self, shortfall: float) -> bool:
        """Work towards errors `shortfall` times smaller. False if that cannot be done."""
        return self._sampling is not None and self._sampling.top_up(shortfall)
