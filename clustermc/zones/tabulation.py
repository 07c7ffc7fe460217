"""The nodes of a table's shape: U sampled over all T and kappa, and the fits that give h(x)."""

from functools import partial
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

_TERMS, _COLUMNS = 6, 7  # Those that are fitted, and those that every shape of a table has.
_POINTS = (1 + chebyshev.chebpts1(7)) / 2
KAPPA = _POINTS / (1 - _POINTS)
#: Groups of those, each with a factor on the tolerance. At the least, U is all but known. The walks
#: of the largest are the longest, and no fluid is screened so strongly.
_GROUPS = (slice(0, 2), 0.3), (slice(2, 5), 0.9), (slice(5, 7), 1.5)
_MAIN = 1
_REPLICATES, _SHELL_REPLICATES = 16, 8  # The shells give only sensitivities.
#: Of the largest radius over R: the cluster, and the shells that a moved cutoff takes or adds.
_SPANS = (0.0, 1.0), (MOVED_CUTOFFS[0], 1.0), (1.0, MOVED_CUTOFFS[1])
_SMALL_U = 0.05  # The tolerance is relative to U plus this.
_LEAST_WEIGHT = 0.01  # In mean samples. A span with less has hardly been met.
_LEAST_ERROR = 2e-6  # In the weights of the fit: at tiny kappa an error is itself uncertain.


def _parameters(values: Floats, errors: Floats, net_charge: float) -> Floats:
    """From each replicate's U and volume: the fitted coefficients, and then the volume."""
    excess, errors = values[:, :-1] - net_charge**2 * KAPPA / (1 + KAPPA), errors + _LEAST_ERROR
    inverse = np.linalg.pinv(screening_basis(KAPPA, _TERMS) / errors[:, None])
    fitted = np.einsum("kp,rp->rk", inverse, excess / errors)
    return np.column_stack([np.pad(fitted, [(0, 0), (0, _COLUMNS - _TERMS)]), values[:, -1]])


def _error_ratio(rtol: float, sampling: ZoneSampling) -> float:
    """The rms over kappa, in a mean over T that leans to the worst."""
    values = sampling.replicates[..., :-1]
    relative = replicates.standard_errors(values) / (np.abs(values.mean(axis=0)) + _SMALL_U)
    return float(np.mean(np.mean(relative**2, axis=1) ** 2) ** 0.25) / rtol


def _node(values: Floats, spans: Floats, weights: Floats, net_charge: float) -> dict[str, Any]:
    """A row of a `Shape`, from each replicate's U and volume, and each span's with its weight."""
    errors = replicates.standard_errors(values[:, :-1])
    parameters, shells = (_parameters(each, errors, net_charge) for each in (values, spans[1:]))
    mean, (whole, inner, outer) = parameters.mean(axis=0), np.maximum(weights, _LEAST_WEIGHT)
    node = {
        "U": values[:, :-1].mean(axis=0),
        "U_error": errors,
        "parameters": mean,
        "covariance": np.einsum("ra,rb->ab", *[parameters - mean] * 2)
        * replicates.student_factor(_REPLICATES) ** 2
        / (len(parameters) * (len(parameters) - 1)),
        "ln_shell_share": np.log([inner / whole, outer / (whole + outer)]),
        "shell_parameters": np.where(weights[1:, None] > _LEAST_WEIGHT, shells, mean),
    }
    return {name: values.tolist() for name, values in node.items()}


def shape_nodes(cluster: Cluster, effort: Effort, T: list[float], R: list[float]) -> dict[str, Any]:
    """The "nodes" of a `Shape`. `effort.rtol` is about the rms relative error of U at each."""
    integrals = [Integral(cluster, *node) for node in zip(T, R, strict=True)]
    source = Thermal(integrals, np.random.default_rng(effort.stream(0)), _REPLICATES)
    groups = []
    for kappas, factor in _GROUPS:
        groups.append(ZoneSampling(source, KAPPA[kappas], effort.substream(1), _REPLICATES))
        if not groups[-1].refine(partial(_error_ratio, factor * effort.rtol)):
            raise NotConvergedError(f"the shape of {cluster} needs a larger --rtol")
    values = np.concatenate(
        [*(each.replicates[..., :-1] for each in groups), groups[_MAIN].replicates[..., -1:]], 2
    )
    source = Thermal(integrals, np.random.default_rng(effort.stream(2)), _SHELL_REPLICATES, _SPANS)
    shells = ZoneSampling(source, KAPPA, effort.substream(3), _SHELL_REPLICATES)
    spans, weights = shells.replicates.mean(axis=0), shells.weights
    return {
        "nodes": [
            _node(values[:, i], spans[i :: len(T)], weights[i :: len(T)], cluster.z - cluster.m)
            for i in range(len(T))
        ]
    }
