"""dK/dR near one radius, as a polynomial in x = ln(R - 1).

dK/dR is itself an integral, with one satellite on the sphere r = R. It is evaluated at a few radii,
by quadrature where that is possible.
"""

import math

import numpy as np
from numpy.polynomial import Polynomial

from clustermc.cluster import Cluster
from clustermc.integrators import quadrature, replicates, rules, suits_fourier, suits_legendre
from clustermc.integrators.interface import Effort, Integral
from clustermc.support.numerics.arrays import Floats
from clustermc.support.numerics.threads import parallel_map

_ROUNDING = 2e-16  # Relative, of ln(dK/dR) by quadrature.
_COLDEST_FAR_OUT = 0.004  # Below this T rounding spoils the slope.
_THREADED_LEVEL = {3: 7, 4: 5}  # By m. Below it, waking a thread costs more than it saves.


class _Exact:
    """For one or two satellites."""

    def __init__(self, cluster: Cluster, T: float, radii: Floats) -> None:
        self.ln_scale = cluster.ground_energy / T
        self._values = quadrature.ln_shell(cluster, T, radii)

    def values(self) -> Floats:
        return self._values

    def error(self, weights: Floats) -> float:
        return _ROUNDING * float(np.abs(weights * (1 + np.abs(self._values))).sum())

    def top_up(self, error_ratio: float) -> bool:
        return False


class _Legendre:
    """For three or four. The error comes from the levels of accuracy before."""

    def __init__(
        self, cluster: Cluster, T: float, centre: float, radii: Floats, threads: int
    ) -> None:
        from clustermc.integrators import legendre  # This loads Numba.

        self.ln_scale = cluster.ground_energy / T
        self._case, self._threads = (cluster, T), threads
        self._legendre = legendre
        # Two radii are close, and give a slope: that is precise only if they share their nodes.
        self._radii = [(R, 1 + math.exp(centre) if len(radii) == 2 else R) for R in radii.tolist()]
        self._levels: list[list[float]] = []
        while len(self._levels) < rules.FEWEST_LEVELS:
            self.top_up(1)

    def values(self) -> Floats:
        return np.array(self._levels[-1])

    def error(self, weights: Floats) -> float:
        return rules.ladder_error((self._levels @ weights).tolist())

    def top_up(self, error_ratio: float) -> bool:
        (cluster, T), level = self._case, len(self._levels)
        if level == len(self._legendre.LEVELS[cluster.m]):
            return False

        def value(radii: tuple[float, float]) -> float:
            return self._legendre.ln_shell(cluster, T, radii[0], level, radii[1])

        threads = self._threads if level >= _THREADED_LEVEL[cluster.m] else 1
        self._levels.append(parallel_map(value, self._radii, threads))
        return True


class _Sampled:
    """With common random numbers at all radii, so that the slope is no noisier than the value."""

    def __init__(
        self, cluster: Cluster, T: float, centre: float, offsets: Floats, effort: Effort
    ) -> None:
        from clustermc.integrators import proposal, radial_proposal, rqmc  # These load Numba.

        rng, self._radii = np.random.default_rng(effort.seed), 1 + np.exp(centre + offsets)
        mapping = proposal.fit(Integral(cluster, T, 1 + math.exp(centre)), rng, pinned=1).mapping
        # Inner satellites that move drag the edges of their cores across the samples, which is
        # noisy. So only those near R move, as far as the map stays monotone.
        power = min(max(0.4 / offsets[-1], 1), 8 if cluster.m == 3 else 4.5)
        tables = [radial_proposal.stretched(mapping.radial[0], f, power) for f in np.exp(offsets)]
        mappings = [
            mapping._replace(radial=table[None], pinned_radius=float(R))
            for table, R in zip(tables, self._radii, strict=True)
        ]
        self._sampling = rqmc.Sampling(mappings, rng, effort)
        self.ln_scale = mapping.ln_scale + math.log(8 * math.pi**2)

    def values(self) -> Floats:
        return 2 * np.log(self._radii) + np.log(self._sampling.means.mean(axis=1))

    def error(self, weights: Floats) -> float:
        means = self._sampling.means
        return replicates.standard_error(weights @ (means / means.mean(axis=1, keepdims=True)))

    def top_up(self, error_ratio: float) -> bool:
        return self._sampling.top_up(error_ratio)


def is_sampled(cluster: Cluster, T: float) -> bool:
    """Whether dK/dR needs random numbers, which make a precise cutoff costly."""
    if not 2 < cluster.m < 5:  # The Legendre sums of five are too slow for a search.
        return cluster.m > 2
    # A cold pentamer's cutoff is far out. With a satellite there its terms cancel as a tetramer's.
    is_far_out = suits_fourier(cluster, T) and T >= _COLDEST_FAR_OUT
    return not (suits_legendre(cluster, T) or is_far_out)


class Shell:
    """ln(dK/dR) at x = `centre` + `offsets`, which lie symmetrically about zero.

    With `sample` it uses random numbers even where it need not.
    """

    def __init__(
        self,
        cluster: Cluster,
        T: float,
        centre: float,
        offsets: Floats,
        effort: Effort,
        sample: bool = False,
    ) -> None:
        radii, reach = 1 + np.exp(centre + offsets), offsets[-1]
        scales = reach ** np.arange(len(offsets))[:, None]
        self._to_powers = np.linalg.inv(np.vander(offsets / reach, increasing=True)) / scales
        # Each has ln(dK/dR) - `ln_scale` at the radii, and the error of any combination of those.
        self._source: _Sampled | _Legendre | _Exact
        if sample or is_sampled(cluster, T):
            self._source = _Sampled(cluster, T, centre, offsets, effort)
        elif cluster.m > 2:
            self._source = _Legendre(cluster, T, centre, radii, effort.threads)
        else:
            self._source = _Exact(cluster, T, radii)

    @property
    def profile(self) -> Polynomial:
        """ln(dK/dR) as a polynomial in x - centre."""
        values = self._source.values()
        coefficients = self._to_powers @ (values - values[0])
        coefficients[0] += values[0] + self._source.ln_scale
        return Polynomial(coefficients)

    def error(self, order: int, offset: float = 0.0) -> float:
        """The standard error of a derivative of the profile, at x = centre + offset."""
        powers = range(order, len(self._to_powers))
        factors = [math.perm(power, order) * offset ** (power - order) for power in powers]
        return self._source.error(factors @ self._to_powers[order:])

    def top_up(self, error_ratio: float) -> bool:
        """Work towards errors `error_ratio` times smaller. False if that cannot be done."""
        return self._source.top_up(error_ratio)
