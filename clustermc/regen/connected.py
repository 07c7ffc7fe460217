"""Regenerate tables of connected clusters."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from clustermc.cluster import sizes
from clustermc.connected.constant import cluster_constant
from clustermc.connected.description import ConnectedCluster
from clustermc.connected.table import FORMAT, ClusterCurve, ClusterTable, nodes_between
from clustermc.errors import InputError, NotConvergedError
from clustermc.running.checkpoint import Checkpoint
from clustermc.running.runner import Progress
from clustermc.simulation.guesses import near_critical
from clustermc.support.arguments import check, limits
from clustermc.support.arguments.spelling import named
from clustermc.support.storage import locks

_LOWEST_SHARE = 0.66  # Of a guess at Tc.
_CHARGED_ATOL = 2.5  # Times that of neutral clusters, which hold most of the ions.


def compositions(z: float, largest: int, max_charge: float = 1.0) -> list[tuple[int, int]]:
    """The numbers of cations and anions in a table's clusters.

    These have a net charge of at most `max_charge` times the smaller ion's, or else one ion of the
    larger charge with up to one partner more than makes it neutral.

    >>> compositions(2, 5)
    [(1, 1), (1, 2), (1, 3), (2, 3)]
    """
    if z < 1:
        return [(n, m) for m, n in compositions(1 / z, largest, max_charge)]
    return [
        (n, ions - n)
        for ions in range(2, largest + 1)
        for n in range(1, ions)
        if abs(z * n - (ions - n)) <= max_charge + 1e-4 or (n == 1 and ions - n < z + 2 - 1e-4)
    ]


def _nodes(z: float, size_ratio: float, T_min: float | None, T_max: float) -> list[float]:
    lowest = float(f"{_LOWEST_SHARE * near_critical(z, size_ratio)[0]:.2g}")
    low = check.temperature(
        max(lowest, limits.MIN_TEMPERATURE) if T_min is None else T_min, "T_min"
    )
    high = check.temperature(T_max, "T_max")
    if low >= high:
        raise InputError(f"{named('T_min')} = {low:g} must be below {named('T_max')} = {high:g}")
    return nodes_between(low, high).tolist()


def _meets(curve: ClusterCurve | None, T: Sequence[float], atol: float) -> bool:
    """Whether a stored curve has this range and this precision."""
    if curve is None:
        return False
    return bool(curve.T[0] <= T[0] and curve.T[-1] >= T[-1] and curve.ln_K_error.max() <= atol)


def _merged(held: ClusterTable, curves: list[ClusterCurve]) -> ClusterTable:
    """Of two curves for one cluster, the new one is kept if it is no worse in any way."""
    kept = dict(held.clusters)
    for curve in curves:
        old = kept.get(curve.cluster.name)
        if not _meets(old, curve.T.tolist(), curve.ln_K_error.max()):
            kept[curve.cluster.name] = curve
    return ClusterTable(kept)


def regenerate_clusters(
    output: str | PathLike[str] = "clusters.h5",
    z: float | Sequence[float] = (1, 2, 3, 4),
    *,
    size_ratio: float = 1.0,
    bond_length: float = sizes.BOND_LENGTH,
    largest: int = 20,
    max_charge: float = 1.0,
    T_min: float | None = None,
    T_max: float = 0.15,
    atol: float = 0.02,
    seed: int = 0,
    force: bool = False,
    extend: bool = False,
    threads: int | None = None,
    executor: Any = None,
    progress: Progress | None = None,
) -> ClusterTable:
    """Compute a table of connected clusters. After an interruption the same call resumes.

    Args:
        z: one charge ratio or several.
        largest: the most ions in a cluster.
        max_charge: the largest net charge, in units of the smaller ion's. Clusters with one centre
            are always included.
        T_min: by default about two thirds of the fluid's Tc.
        atol: for ln K of neutral clusters. Charged ones get 2.5 times as much.
        extend: add to the table at `output`. A cluster that it has is computed again only for a
            wider range or a smaller error. Several processes may extend one file at once.

    Raises:
        NotConvergedError: a cluster cannot be sampled well enough. No table is written.
    """
    output, atol = Path(output), check.within("atol", check.tolerance(atol, "atol"), 0, 0.4)
    largest = check.whole("largest", largest, 2, limits.MAX_CLUSTER_IONS)
    max_charge = check.within("max_charge", max_charge, 0, limits.MAX_CHARGE)
    held = ClusterTable._to_extend(output, extend)
    FORMAT.check_target(output, force, extend)
    jobs = []
    for charge in np.unique(check.array("z", z)).tolist():
        pair = ConnectedCluster.checked(
            cations=1, anions=1, z=charge, bond_length=bond_length, size_ratio=size_ratio
        )
        nodes = _nodes(pair.z, pair.size_ratio, T_min, T_max)
        for n, m in compositions(pair.z, largest, max_charge):
            cluster = replace(pair, cations=n, anions=m)
            old, T = held.clusters.get(cluster.name), nodes
            target = atol * (1 if abs(pair.z * n - m) < 1e-3 else _CHARGED_ATOL)
            if _meets(old, T, target):
                continue
            if old:  # Its successor loses nothing.
                T = _nodes(pair.z, pair.size_ratio, min(T[0], old.T[0]), max(T[-1], old.T[-1]))
                target = min(target, float(old.ln_K_error.max()))
            jobs.append((cluster, T, target))

    settings = {"z": np.unique(z), "size_ratio": size_ratio, "bond_length": bond_length}
    checkpoint = Checkpoint.beside(output, settings | {"seed": check.whole("seed", seed, 0, 2**53)})
    curves: list[ClusterCurve] = []
    for cluster, T, target in jobs:
        if progress:
            progress(len(curves), len(jobs))
        checkpoint.folder.mkdir(parents=True, exist_ok=True)
        found = cluster_constant(
            **vars(cluster),
            T=T,
            atol=target,
            seed=seed,
            method="annealing",
            threads=threads,
            max_seconds=None,
            checkpoint=checkpoint.folder,
            executor=executor,
        )
        if found.problem:
            remedy = f"raise {named('T_min')}, or lower {named('largest')}"
            raise NotConvergedError(f"{cluster}: {found.problem}; {remedy}")
        curves.append(ClusterCurve.of(found))

    with locks.held(output):
        table = _merged(ClusterTable._to_extend(output, extend), curves)
        table.save(output, force or extend)
        checkpoint.remove()
    return replace(table, origin=str(output))
