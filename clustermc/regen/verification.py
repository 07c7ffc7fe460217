"""Check a table's numbers against fresh integrals."""

import math
from dataclasses import dataclass

import numpy as np

from clustermc import limits
from clustermc.errors import TableError
from clustermc.estimates.association import association_constant
from clustermc.estimates.cutoff_study import optimal_cutoff
from clustermc.estimates.rules import CutoffRule
from clustermc.tables import Curve, Tables

_MOST_STANDARD_ERRORS = 6.0
_CUTOFF_TOLERANCE = 5e-3


@dataclass(frozen=True)
class NodeCheck:
    """A stored node, and its difference from a fresh integral in standard errors."""

    m: int
    z: int
    T: float
    ln_K: float
    fresh_ln_K: float
    standard_errors: float


def _check_structure(curve: Curve, name: str) -> None:
    nodes = curve.nodes
    arrays = [*vars(nodes).values()]
    sound = (
        all(array.shape == nodes.T.shape and np.isfinite(array).all() for array in arrays)
        and len(curve.spline.ln_I) == len(nodes.T) - 1
        and (np.diff(nodes.T) > 0).all()
        and (nodes.ln_K_error > 0).all()
        and np.allclose(curve.ln_K(nodes.T), nodes.ln_K, rtol=0, atol=1e-8)
    )
    if not sound:
        raise TableError(f"{name}: the nodes are malformed, or the spline misses them")


def _check_node(curve: Curve, name: str, index: int, seed: int, threads: int | None) -> NodeCheck:
    nodes, m, z, diameter = curve.nodes, curve.m, curve.z, curve.satellite_diameter
    T, R, ln_K, error = (
        float(each[index]) for each in (nodes.T, nodes.R, nodes.ln_K, nodes.ln_K_error)
    )
    rule = CutoffRule.parse(curve.cutoff)
    optimal = rule.kind == "optimal"
    fresh_R = (
        optimal_cutoff(m, z, T, diameter, seed, threads=threads) if optimal else rule.radius(T)
    )
    if abs(fresh_R / R - 1) > _CUTOFF_TOLERANCE:
        raise TableError(
            f"{name}: at T = {T:g} the table has R = {R:g}, but its rule gives {fresh_R:g}"
        )
    fresh = association_constant(
        m, z, T, R, max(error, 1e-9), "auto", diameter, seed, threads=threads
    )
    distance = abs(fresh.ln_K - ln_K) / math.hypot(error, fresh.ln_K_error, 1e-9)
    if distance > _MOST_STANDARD_ERRORS:
        raise TableError(
            f"{name}: at T = {T:g} the table has ln K = {ln_K:.8f}, but the integral is "
            f"{fresh.ln_K:.8f}, {distance:.0f} standard errors away"
        )
    return NodeCheck(m, z, T, ln_K, fresh.ln_K, distance)


def verify_tables(
    tables: Tables, nodes: int = 2, seed: int = 0, threads: int | None = None
) -> list[NodeCheck]:
    """Check every curve's structure, and recompute `nodes` of its nodes, chosen at random.

    Raises:
        TableError: the first fault found.
    """
    count = limits.whole("nodes", nodes, 1)
    rng = np.random.default_rng(limits.whole("seed", seed, 0))
    checks = []
    for name, curve in (tables.clusters | tables.tetramer_fits).items():
        _check_structure(curve, name)
        for index in sorted(rng.permutation(len(curve.nodes.T))[:count]):
            checks.append(_check_node(curve, name, index, seed, threads))
    return checks
