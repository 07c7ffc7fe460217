"""The tasks from which a table is made."""

from collections.abc import Callable
from dataclasses import astuple
from importlib import import_module
from typing import Any

import numpy as np

from clustermc.cluster import Cluster
from clustermc.constants import association
from clustermc.cutoffs import search
from clustermc.cutoffs.rules import CutoffRule
from clustermc.errors import NoCutoffError, NotConvergedError
from clustermc.expansions.posterior import rational_posterior
from clustermc.expansions.series import low_temperature_series
from clustermc.integrators.interface import Effort
from clustermc.running.tasks import Result, Task
from clustermc.structure.multipoles import contact_multipoles
from clustermc.support.arguments.spelling import use_bjerrum
from clustermc.support.storage import tree
from clustermc.zones.tabulation import shape_nodes

# Tasks run on threads, which must not race to import what is otherwise loaded on demand.
import_module("clustermc.integrators.rqmc")
import_module("clustermc.integrators.legendre")
import_module("clustermc.expansions.laplace")

# A budget in samples, because one in seconds would make the numbers depend on the machine.
_MAX_SAMPLES = 2**35


def cluster_task(
    kind: str, cluster: Cluster, seed: int = 0, rtol: float = 0.1, **arguments: Any
) -> Task:
    """A job on one cluster; `arguments` go to the function of that `kind`."""
    fields = {"kind": kind, "cluster": astuple(cluster), "rtol": rtol}
    return Task(f"{__name__}:on_cluster", fields | arguments, seed)


def _ends(cluster: Cluster, effort: Effort) -> Result:
    """Where the minimum ends, and where and how it leaves the outer side of dK/dR's corner."""
    if cluster.m == 1:
        return {"T_end": 0.5}
    ends = [search.last_temperature(cluster, b, effort) for b in search.smooth_intervals(cluster)]
    if not any(ends):
        raise NoCutoffError(f"{cluster} has no optimal cutoff at any T: {use_bjerrum()}")
    T_corner, continuous = ends[0] or (None, False)
    return {
        "T_end": max(end[0] for end in ends if end),
        "T_corner": T_corner,
        "continuous": continuous,
    }


def _series(cluster: Cluster, effort: Effort, order: int) -> Result:
    terms = low_temperature_series(cluster.m, cluster.z, order, threads=effort.threads)
    exact = " ".join(map(str, terms)) if cluster.m <= 2 else None
    return {"series": [float(term) for term in terms], "series_exact": exact}


def _node(cluster: Cluster, effort: Effort, T: float, rule: str) -> Result:
    K = association.estimate(cluster, T, CutoffRule.parse(rule), "auto", effort)
    if K.ln_K_error > 2 * effort.rtol:
        raise NotConvergedError(
            f"K for {cluster} at T = {T:g} reached only {K.ln_K_error:.2g}: use a larger --rtol"
        )
    names = "T", "R", "R_error", "ln_K", "ln_K_error", "ln_I", "samples"
    return {name: getattr(K, name) for name in names}


def _multipoles(cluster: Cluster, effort: Effort, T: float) -> Result:
    amplitudes, covariance = contact_multipoles(cluster, T, effort)
    return {"T": T, "amplitudes": amplitudes.tolist(), "covariance": covariance.tolist()}


def _posterior(cluster: Cluster, effort: Effort, **data: list[float]) -> Result:
    seed = int(effort.seed.generate_state(1)[0])
    posterior = rational_posterior(data["series"], data["T"], data["I"], data["I_error"], seed)
    return {name: np.asarray(value).tolist() for name, value in tree.from_record(posterior).items()}


_KINDS: dict[str, Callable[..., Result]] = {
    "ends": _ends,
    "series": _series,
    "node": _node,
    "multipoles": _multipoles,
    "posterior": _posterior,
    "shape": shape_nodes,
}


def on_cluster(
    seed: np.random.SeedSequence, threads: int, kind: str, cluster: Any, rtol: float, **others: Any
) -> Result:
    """Do what `cluster_task` asks for."""
    effort = Effort(rtol, seed, threads, max_samples=_MAX_SAMPLES)
    return _KINDS[kind](Cluster(*cluster), effort, **others)
