"""One node of a table's shape: U sampled over all kappa, and the fit that gives h(x)."""

from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from clustermc.cluster import Cluster
from clustermc.errors import NotConvergedError
from clustermc.integrators import replicates
from clustermc.integrators.interface import Effort, Integral
from clustermc.support.numerics.arrays import Floats
from clustermc.tables.shape import MOVED_CUTOFFS, screening_basis
from clustermc.zones.configurations import Thermal
from clustermc.zones.sampling import ZoneSampling

_TERMS = 7
_POINTS = (1 + chebyshev.chebpts1(14)) / 2
KAPPA = _POINTS / (1 - _POINTS)
_SHELL_REPLICATES = 16  # The shells give only sensitivities.
_SMALL_U = 0.05  # The tolerance is relative to U plus this.
_LEAST_ERROR = 2e-6  # In the weights of the fit: at tiny kappa an error is itself uncertain.


def _sampling(
    cluster: Cluster, T: float, inner: float, outer: float, effort: Effort, count: int
) -> ZoneSampling:
    rng = np.random.default_rng(effort.stream(0))
    source = Thermal(Integral(cluster, T, outer), rng, count, inner)
    return ZoneSampling(source, KAPPA, effort.substream(1), count)


def _parameters(sampling: ZoneSampling, net_charge: float) -> Floats:
    """For each replicate: the fitted coefficients, and then the volume."""
    values, errors = sampling.replicates, sampling.errors[:-1] + _LEAST_ERROR
    excess = values[:, :-1] - net_charge**2 * KAPPA / (1 + KAPPA)
    inverse = np.linalg.pinv(screening_basis(KAPPA, _TERMS) / errors[:, None])
    return np.column_stack([np.einsum("kp,rp->rk", inverse, excess / errors), values[:, -1]])


def _relative_error(sampling: ZoneSampling) -> float:
    relative = sampling.errors / (np.abs(sampling.replicates.mean(axis=0)) + _SMALL_U)
    return float(np.sqrt(np.mean(relative[:-1] ** 2)))


def shape_node(cluster: Cluster, effort: Effort, T: float, R: float) -> dict[str, Any]:
    """The rows of a `Shape` at one T. `effort.rtol` bounds the rms relative error of U."""
    net_charge = cluster.z - cluster.m
    sampling = _sampling(cluster, T, 0, R, effort.substream(0), replicates.COUNT)
    if not sampling.refine(lambda state: _relative_error(state) / effort.rtol):
        raise NotConvergedError(f"the shape of {cluster} at T = {T:g} needs a larger --rtol")
    parameters = _parameters(sampling, net_charge)
    mean = parameters.mean(axis=0)
    shares, shells = [], []
    for side, factor in enumerate(MOVED_CUTOFFS, 1):
        inner, outer = sorted([R, factor * R])
        shell = _sampling(cluster, T, inner, outer, effort.substream(side), _SHELL_REPLICATES)
        shares.append(1.0 if inner <= 1 else float(np.clip(shell.share, 1e-300, 1)))
        shells.append(_parameters(shell, net_charge).mean(axis=0) if shell.share else mean)
    node = {
        "U": sampling.replicates.mean(axis=0)[:-1],
        "U_error": sampling.errors[:-1],
        "parameters": mean,
        "covariance": np.einsum("ra,rb->ab", *[parameters - mean] * 2)
        / (len(parameters) * (len(parameters) - 1)),
        "ln_shell_share": np.log(shares),
        "shell_parameters": np.array(shells),
    }
    return {name: values.tolist() for name, values in node.items()}
