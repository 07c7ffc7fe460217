"""emcee, set up the same way for each of its jobs."""

from collections.abc import Callable

import emcee
import numpy as np

from clustermc.support.numerics.arrays import Floats


def seeded_sampler(
    ln_density: Callable[[Floats], Floats], shape: tuple[int, ...], rng: np.random.Generator
) -> emcee.EnsembleSampler:
    """A reproducible sampler of shape (walkers, dimensions). `ln_density` takes many walkers."""
    moves = [(emcee.moves.DEMove(), 0.7), (emcee.moves.StretchMove(), 0.3)]
    sampler = emcee.EnsembleSampler(*shape, ln_density, moves=moves, vectorize=True)
    sampler.random_state = np.random.RandomState(rng.integers(2**32)).get_state()
    return sampler
