"""Check a table of connected clusters against fresh annealings."""

from dataclasses import dataclass

import numpy as np

from clustermc.connected.constant import cluster_constant
from clustermc.connected.table import ClusterCurve, ClusterTable
from clustermc.errors import TableError
from clustermc.support.arguments import check

_MOST_STANDARD_ERRORS = 5.0


@dataclass(frozen=True)
class ClusterCheck:
    """A stored value, and its difference from a fresh annealing in standard errors."""

    cations: int
    anions: int
    z: float
    T: float
    ln_K: float
    fresh_ln_K: float
    standard_errors: float


def _check_structure(curve: ClusterCurve) -> None:
    """The nodes must be whole, and obey d ln K / d(1/T) = -T U/kT between each other."""
    arrays = curve.T, curve.ln_K, curve.ln_K_error, curve.energy, curve.energy_error
    is_whole = all(each.shape == curve.T.shape and np.isfinite(each).all() for each in arrays)
    if not is_whole or len(curve.T) < 2 or np.diff(curve.T).min() <= 0:
        raise TableError(f"{curve.cluster.name}: the nodes are malformed")
    slope, step = -curve.energy * curve.T, np.diff(1 / curve.T)
    miss = np.abs(np.diff(curve.ln_K) - step * (slope[1:] + slope[:-1]) / 2)
    # The trapezoid lies between its two rectangles, since the slope is monotonic.
    allowed = np.abs(step * np.diff(slope)) / 2 + _MOST_STANDARD_ERRORS * curve.ln_K_error[:-1]
    if (wrong := curve.T[:-1][miss > allowed]).size:
        raise TableError(
            f"{curve.cluster.name}: above T = {wrong[0]:g}, ln K does not follow from the energy"
        )


def verify_clusters(
    table: ClusterTable, nodes: int = 2, seed: int = 0, threads: int | None = None
) -> list[ClusterCheck]:
    """Check every curve's structure, and recompute it, to 0.15, at `nodes` random temperatures.

    Raises:
        TableError: the first fault found.
    """
    count, rng = check.whole("nodes", nodes, 1), np.random.default_rng(check.whole("seed", seed, 0))
    checks = []
    for curve in table.clusters.values():
        _check_structure(curve)
    for curve in table.clusters.values():
        T = curve.T[0] * (curve.T[-1] / curve.T[0]) ** rng.random(count)
        stored = curve.at(T)
        fresh = cluster_constant(
            **vars(curve.cluster), T=T, atol=0.15, seed=seed, threads=threads, max_seconds=None
        )
        distances = np.abs(fresh.ln_K - stored["ln_K"])
        distances /= np.hypot(np.hypot(fresh.ln_K_error, stored["ln_K_error"]), 1e-3)
        for values in np.array([T, stored["ln_K"], fresh.ln_K, distances]).T.tolist():
            checks.append(last := ClusterCheck(curve.cations, curve.anions, curve.z, *values))
            if last.standard_errors > _MOST_STANDARD_ERRORS:
                raise TableError(
                    f"{curve.cluster.name}: at T = {last.T:g} the table has ln K = "
                    f"{last.ln_K:.3f}, but a fresh annealing gives {last.fresh_ln_K:.3f}"
                )
    return checks
