"""Two independent walks over the same N, as one."""

from dataclasses import replace

import numpy as np

from clustermc.kernels.fluid.columns import DOWN, TRIED_DOWN, TRIED_UP, UP
from clustermc.simulation.distribution import ln_Q_steps
from clustermc.simulation.partition import PartitionFunction
from clustermc.support.numerics.arrays import Floats


def _on_common_scale(run: PartitionFunction, reference: Floats) -> Floats:
    """The run's sums, as if recorded under this reference.

    Each run has its own mix of moves, and so its own rates of acceptance, which cannot be added.
    Here each step in N gets rates that depend on ln Q alone, weighted by how often it was crossed.
    """
    histogram, total = run.histogram.copy(), run.histogram.sum(axis=0)
    up, down = total[:-1, UP], total[1:, DOWN]
    crossings = 2 * up * down / (up + down)
    half_excess = np.exp((ln_Q_steps(total, run.reference) - reference[:-1]) / 2)
    histogram[:, :-1, UP] *= crossings * half_excess / up
    histogram[:, 1:, DOWN] *= crossings / half_excess / down
    histogram[:, :-1, TRIED_UP] *= crossings / total[:-1, TRIED_UP]
    histogram[:, 1:, TRIED_DOWN] *= crossings / total[1:, TRIED_DOWN]
    return histogram


def pooled(first: PartitionFunction, second: PartitionFunction) -> PartitionFunction:
    """One run with the chains of both, which must be converged and share no seed."""
    reference = np.append(np.diff(first.ln_Q), first.reference[-1])
    trips = first.round_trips
    if np.array_equal(first.windows, second.windows):
        trips = trips + second.round_trips
    return replace(
        first,
        moves=first.moves + second.moves,
        histogram=np.concatenate([_on_common_scale(run, reference) for run in (first, second)]),
        reference=reference,
        ln_K_error=max(first.ln_K_error, second.ln_K_error),
        species=first.species + second.species,
        round_trips=trips,
        drift=max(first.drift, second.drift),
        pooled_seeds=np.array(first.seeds + second.seeds),
    )
