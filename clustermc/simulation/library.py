"""The lone neutral clusters that a walk in N inserts whole, and their association constant."""

from functools import lru_cache

import numpy as np
from scipy.spatial.transform import Rotation

from clustermc import integrators
from clustermc.cluster.description import AnyCluster
from clustermc.errors import NotConvergedError
from clustermc.integrators import proposal, sobol
from clustermc.integrators.interface import Effort, Integral
from clustermc.kernels import transport
from clustermc.running.resources import Resources
from clustermc.simulation.fluid import PeriodicFluid
from clustermc.support.arguments.spelling import named
from clustermc.support.numerics.arrays import Floats
from clustermc.support.numerics.threads import thread_count

_DRAWS_PER_CLUSTER = 8
_K_RTOL = {1: 1e-9, 2: 1e-9, 3: 1e-5, 4: 2e-5, 5: 2e-4, 6: 3e-4}
_CROWDED_RTOL = 1e-3
_MOST_SAMPLES = 2**25


def radius(fluid: PeriodicFluid) -> float:
    """The largest distance of such a cluster's anions from its cation."""
    return min(2.5, 0.499 * fluid.box)


def _integral(fluid: PeriodicFluid) -> Integral:
    return Integral(AnyCluster(fluid.z, fluid.z, fluid.diameters[1]), fluid.T, radius(fluid))


def one_centre(
    m: int, z: int, diameter: float, T: float, R: float, rtol: float, resources: Resources
) -> tuple[float, float]:
    """ln K of one cation with m anions of this diameter, however crowded, and its error."""
    integral = Integral(AnyCluster(m, z, diameter), T, R)
    fits = diameter < integral.cluster.ground_state.closest_distance
    effort = Effort(
        rtol=rtol if fits else _CROWDED_RTOL,
        seed=np.random.SeedSequence(0),
        threads=thread_count(resources.threads),
        max_samples=_MOST_SAMPLES,
        deadline=resources.deadline,
    )
    estimate = integrators.integrate("auto" if fits else "rqmc", integral, effort)[1]
    if estimate.flaw and not fits:
        raise NotConvergedError(
            f"{m} anions of diameter {diameter:.3g} crowd their cation too much for their constant "
            f"to be found at T = {T:g}: raise {named('size_ratio')} or T"
        )
    return estimate.ln_K, estimate.error


def ln_K(fluid: PeriodicFluid, resources: Resources) -> tuple[float, float]:
    """ln of the inserted clusters' association constant, and its standard error."""
    z, diameter = fluid.z, fluid.diameters[1]
    return one_centre(z, z, diameter, fluid.T, radius(fluid), _K_RTOL[z], resources)


@lru_cache(maxsize=8)
def _mapping(fluid: PeriodicFluid) -> transport.Transport:
    return proposal.fit(_integral(fluid), np.random.default_rng(0)).mapping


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
    return np.asarray(clusters @ (turns * rng.choice([-1.0, 1.0], (size, 1, 1))).transpose(0, 2, 1))
