"""Absolute ln K from Metropolis chains, by overlap sampling along a ladder.

Neighbouring rungs are compared by the acceptance ratio of Bennett, J. Comput. Phys. 22, 245
(1976). The error is the scatter between independent chains, which contains their autocorrelation
and the correlation between rungs. R-hat is the split form of Gelman and Rubin's statistic.
"""

import math

import numpy as np

from clustermc.cluster import Cluster
from clustermc.integrators import quadrature, replicates
from clustermc.integrators.chains import ClusterChains
from clustermc.integrators.interface import FLAWED_ERROR, Effort, Estimate, Integral
from clustermc.kernels.metropolis import BACKWARD, FORWARD, OFFSET
from clustermc.support.numerics import clock
from clustermc.support.numerics.arrays import Floats

_SEGMENT_SWEEPS = 512
_MOST_R_HAT = 1.02
_LEAST_EFFECTIVE_SAMPLES = 1000
_LEAST_OVERLAP = 0.05
_LARGEST_TRUSTED_ERROR = 0.1


def default_rtol(m: int) -> float:
    """A check on rqmc, rather than a rival to it."""
    return 3e-3 if m <= 5 else 1e-2


def _summarise(record: Floats, _: Floats) -> Floats:
    """The means and mean squares of the forward and backward acceptances, and of their balance."""
    forward, backward = record[:, FORWARD, :-1], record[:, BACKWARD, :-1]
    series = np.column_stack([forward, backward, (forward - backward).sum(axis=1)])
    return np.array([series.mean(axis=0), np.square(series).mean(axis=0)])


def assess(halves: Floats, sweeps: int, ln_base: float) -> Estimate:
    """Judge the summaries of the two halves of `sweeps` sweeps, shape (2, chains, 2, series)."""
    means, squares = halves[:, :, 0], halves[:, :, 1]
    forward, backward = np.split(np.maximum(means.mean(axis=0)[:, :-1], 1e-300), 2, axis=1)
    forward_mean, backward_mean = forward.mean(axis=0), backward.mean(axis=0)
    ln_K = ln_base + float(np.log(forward_mean / backward_mean).sum())
    error = replicates.standard_error(
        (forward / forward_mean - backward / backward_mean).sum(axis=1)
    )

    # With one satellite every rung is the same, and all the variances vanish.
    within = np.maximum((squares - means**2).mean(axis=(0, 1)), 1e-20)
    between = means.var(axis=(0, 1), ddof=1)
    samples = sweeps * replicates.COUNT
    r_hat = float(np.sqrt(1 + between / within).max())
    effective = float(min(samples, 2 * replicates.COUNT * within[-1] / max(between[-1], 1e-40)))
    overlap = float((forward_mean + backward_mean).min())

    flaw = None
    if overlap < _LEAST_OVERLAP:
        flaw = f"neighbouring rungs overlap by only {overlap:.3f}"
    elif r_hat > _MOST_R_HAT or effective < _LEAST_EFFECTIVE_SAMPLES:
        flaw = f"the chains are too short (R-hat {r_hat:.3f}, {effective:.0f} effective samples)"
    elif error > _LARGEST_TRUSTED_ERROR:
        flaw = "the chains disagree with each other"
    diagnostics = {
        "r_hat": r_hat,
        "effective_samples": effective,
        "overlap": overlap,
        "rungs": len(forward_mean) + 1,
    }
    return Estimate(ln_K, max(error, FLAWED_ERROR if flaw else 1e-9), samples, diagnostics, flaw)


def integrate(integral: Integral, effort: Effort) -> Estimate:
    """Lengthen the chains until they pass their diagnostics and meet `rtol`."""
    m = integral.cluster.m
    chains = ClusterChains(integral, effort)
    # The reference is m independent dimers at a higher temperature.
    dimer = Integral(Cluster(1, 1), integral.T / chains.reference_pull, integral.R)
    ln_reference = m * quadrature.integrate(dimer, effort).ln_K - math.lgamma(m + 1)
    ln_base = ln_reference + float(chains.rungs[:-1, OFFSET].sum())

    length = int(min(_SEGMENT_SWEEPS, effort.max_samples / (2 * replicates.COUNT)))
    pair = 2 * length * replicates.COUNT
    started, pairs = clock.now(), 1
    segments: list[list[Floats]] = []
    while pairs >= 1:
        segments += [chains.advance(length, _summarise) for _ in range(2 * pairs)]
        pairs = len(segments) // 2
        halves = np.array([np.mean(segments[:pairs], axis=0), np.mean(segments[pairs:], axis=0)])
        estimate = assess(halves, length * len(segments), ln_base)
        if estimate.diagnostics["overlap"] < _LEAST_OVERLAP:
            break  # Longer chains would not mend the ladder.
        if estimate.flaw is None and estimate.error <= max(effort.rtol, 1e-9):
            break
        growth = min(max((estimate.error / effort.rtol) ** 2 - 1, 0.3), 1)
        allowed = effort.affordable(estimate.samples, clock.now() - started)
        pairs = int(min(math.ceil(growth * pairs), allowed / pair))
    return estimate
