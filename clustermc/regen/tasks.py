"""The units of work. Each is a pure function of its fields, and returns plain JSON values."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any

import numpy as np

from clustermc import integrators
from clustermc.cluster import Cluster
from clustermc.errors import ClusterMCError, NoCutoffError, NotConvergedError
from clustermc.estimates import association, cutoff_search
from clustermc.estimates.multipoles import contact_multipoles
from clustermc.estimates.rules import CutoffRule
from clustermc.expansions.posterior import rational_posterior
from clustermc.expansions.series import low_temperature_series
from clustermc.integrators.interface import Effort
from clustermc.tables import tree
from clustermc.version import __version__

# Tasks run on threads, which must not race to import what is otherwise loaded on demand.
import_module("clustermc.integrators.rqmc")
import_module("clustermc.expansions.laplace")

Result = dict[str, Any]
# A budget in samples, because one in seconds would make the numbers depend on the machine.
_MAX_SAMPLES = 2**35


@dataclass(frozen=True)
class Task:
    """A job of one `kind` on one cluster; `arguments` go to the function of that kind."""

    kind: str
    cluster: Cluster
    arguments: dict[str, Any]
    rtol: float = 0.1
    seed: int = 0
    version: str = __version__

    @property
    def key(self) -> str:
        """A digest of everything that the result depends on, bar the version."""
        cluster = self.cluster
        fields = self.kind, cluster.m, cluster.z, cluster.satellite_diameter, self.arguments
        return hashlib.sha256(json.dumps([*fields, self.rtol, self.seed]).encode()).hexdigest()[:32]


def _ends(cluster: Cluster, effort: Effort) -> Result:
    """Where the minimum ends, and where and how it leaves the outer side of dK/dR's corner."""
    if cluster.m == 1:
        return {"T_end": 0.5}
    ends = [
        cutoff_search.last_temperature(cluster, b, effort) for b in cutoff_search.branches(cluster)
    ]
    if not any(ends):
        raise NoCutoffError(f"{cluster} has no optimal cutoff at any T: use another --cutoff")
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
    method = integrators.choose_method("auto", cluster.m)
    K = association.estimate(cluster, T, CutoffRule.parse(rule), method, effort)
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
}


def perform(task: Task, threads: int) -> Result:
    """Do a task, here or on a worker. Its random numbers follow from its key."""
    if task.version != __version__:
        raise ClusterMCError(
            f"a worker runs clustermc {__version__}, and the client {task.version}"
        )
    seed = np.random.SeedSequence(int(task.key, 16))
    effort = Effort(task.rtol, seed, threads, max_samples=_MAX_SAMPLES)
    return _KINDS[task.kind](task.cluster, effort, **task.arguments)
