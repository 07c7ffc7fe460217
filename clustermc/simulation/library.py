"""The lone neutral clusters that a walk in N inserts whole, and their association constant."""

import math
import warnings
from functools import lru_cache

import numpy as np
from scipy.spatial.transform import Rotation

from clustermc.cluster import Cluster
from clustermc.constants.association import association_constant
from clustermc.errors import ConvergenceWarning
from clustermc.integrators import proposal, sobol
from clustermc.integrators.interface import Integral
from clustermc.kernels import transport
from clustermc.running.resources import Resources
from clustermc.simulation.fluid import PeriodicFluid
from clustermc.support.numerics.arrays import Floats

_DRAWS_PER_CLUSTER = 8
_K_RTOL = {1: 1e-9, 2: 1e-9, 3: 1e-5, 4: 2e-5, 5: 2e-4, 6: 3e-4}


def radius(fluid: PeriodicFluid) -> float:
    """The largest distance of such a cluster's anions from its cation."""
    return min(2.5, 0.499 * fluid.box)


def ln_K(fluid: PeriodicFluid, resources: Resources) -> tuple[float, float]:
    """ln of their association constant, and its standard error."""
    seconds = None if math.isinf(resources.seconds_left) else max(resources.seconds_left, 1e-3)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):  # The error tells.
        K = association_constant(
            m=fluid.z,
            z=fluid.z,
            T=fluid.T,
            cutoff=radius(fluid),
            rtol=_K_RTOL[fluid.z],
            satellite_diameter=fluid.diameters[1],
            threads=resources.threads,
            max_seconds=seconds,
        )
    return K.ln_K, K.ln_K_error


@lru_cache(maxsize=8)
def _mapping(fluid: PeriodicFluid) -> transport.Transport:
    integral = Integral(Cluster(fluid.z, fluid.z, fluid.diameters[1]), fluid.T, radius(fluid))
    return proposal.fit(integral, np.random.default_rng(0)).mapping


def _resampled_draws(fluid: PeriodicFluid, size: int, rng: np.random.Generator) -> Floats:
    mapping = _mapping(fluid)
    shift = sobol.random_shifts(1, len(mapping.centre), rng)[0]
    draws = transport.draw(mapping, shift, size * _DRAWS_PER_CLUSTER // transport.BLOCK, True)
    running = np.cumsum(np.exp(draws.ln_weight - mapping.ln_scale))
    picks = np.searchsorted(running, (np.arange(size) + 1 - rng.random(size)) / size * running[-1])
    return draws.positions[:, :, picks].transpose(2, 0, 1)


def satellites(fluid: PeriodicFluid, size: int, rng: np.random.Generator) -> Floats:
    """Anions about a cation at the origin, in random order and orientation: shape (size, z, 3)."""
    clusters = rng.permutation(_resampled_draws(fluid, size, rng))
    turns = Rotation.from_quat(rng.normal(size=(size, 4))).as_matrix()
    # For three satellites the integrator draws only one of two mirror images.
    return np.einsum("cij,csj->csi", turns * rng.choice([-1.0, 1.0], (size, 1, 1)), clusters)
