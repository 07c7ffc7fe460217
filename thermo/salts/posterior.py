"""The posterior of the contact distance, sampled with emcee.

The residuals of ln gamma are taken as independent and normal, with the data's own errors plus a
scatter that is inferred too. The priors are flat in a, and in the logarithm of the scatter.
"""

import math

import numpy as np
from scipy.interpolate import PchipInterpolator

from clustermc.support.numerics.arrays import Floats
from clustermc.support.numerics.walkers import seeded_sampler
from thermo.errors import NotConvergedError

_LN_SCATTER_RANGE = (math.log(1e-5), 0.0)
_WALKERS, _STEPS, _MOST_STEPS = 32, 500, 20_000
_LEAST_CHAIN_LENGTH = 50  # In autocorrelation times.


def sample_contact_distance(
    nodes: Floats, residuals: Floats, errors: Floats, best: float, seed: int
) -> Floats:
    """Draws of a, given the `residuals` of the data, a row for each a in `nodes`."""
    interpolated, rng = PchipInterpolator(nodes, residuals), np.random.default_rng(seed)
    low, high = np.array([[nodes[0], nodes[-1]], _LN_SCATTER_RANGE]).T

    def ln_density(parameters: Floats) -> Floats:
        a, ln_scatter = parameters.clip(low, high).T
        variance = errors**2 + np.exp(2 * ln_scatter)[:, None]
        misfit = (interpolated(a) ** 2 / variance + np.log(variance)).sum(axis=1)
        return np.where(
            ((low < parameters) & (parameters < high)).all(axis=1), -misfit / 2, -np.inf
        )

    centre = np.clip(
        [best, math.log(np.abs(interpolated(best)).mean() + 1e-5)], low + 2e-3, high - 2e-3
    )
    state = centre + rng.uniform(-1e-3, 1e-3, (_WALKERS, 2))
    sampler = seeded_sampler(ln_density, state.shape, rng)
    state = sampler.run_mcmc(state, _STEPS // 2, store=False)
    while sampler.iteration < _MOST_STEPS:
        state = sampler.run_mcmc(state, max(_STEPS, sampler.iteration // 2))
        if sampler.iteration >= _LEAST_CHAIN_LENGTH * sampler.get_autocorr_time(tol=0).max():
            return sampler.get_chain(flat=True)[:, 0]
    raise NotConvergedError(
        "the posterior of a did not settle: it needs more points, or their errors"
    )
