"""Check a table's numbers against fresh integrals."""

import math
from dataclasses import dataclass

import numpy as np

from clustermc import integrators
from clustermc.cluster import Cluster
from clustermc.constants.association import association_constant
from clustermc.cutoffs.rules import CutoffRule
from clustermc.cutoffs.study import optimal_cutoff
from clustermc.errors import TableError
from clustermc.integrators import request
from clustermc.integrators.interface import Effort
from clustermc.structure.multipoles import contact_multipoles
from clustermc.support.arguments import check
from clustermc.tables import Curve, Tables
from clustermc.zones.screening import mean_zone_screening

_MOST_STANDARD_ERRORS = 6.0
_CUTOFF_TOLERANCE = 5e-3
_FINEST_SAMPLED = 0.1  # Of rqmc's default rtol.
_MULTIPOLE_INTERPOLATION = 2e-6
_SHAPE_KAPPA = (0.5, 2.0, 8.0)
_SHAPE_INTERPOLATION = 4e-3  # Relative, in the last interval. Elsewhere it does not show.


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
        optimal_cutoff(m, z, T, diameter, seed, threads=threads)
        if optimal
        else rule.radius(m, z, T)
    )
    if abs(fresh_R / R - 1) > _CUTOFF_TOLERANCE:
        raise TableError(
            f"{name}: at T = {T:g} the table has R = {R:g}, but its rule gives {fresh_R:g}"
        )
    # Sampling is independent of the quadrature behind most nodes, but too slow for the finest.
    largest = float(nodes.ln_K_error.max())
    is_sampled = m >= 3 and largest >= _FINEST_SAMPLED * integrators.load("rqmc").default_rtol(m)
    rtol, method = (largest, "rqmc") if is_sampled else (max(error, 1e-9), "auto")
    fresh = association_constant(m, z, T, R, rtol, method, diameter, seed, threads=threads)
    distance = abs(fresh.ln_K - ln_K) / math.hypot(error, fresh.ln_K_error, 1e-9)
    if distance > _MOST_STANDARD_ERRORS:
        raise TableError(
            f"{name}: at T = {T:g} the table has ln K = {ln_K:.8f}, but the integral is "
            f"{fresh.ln_K:.8f}, {distance:.0f} standard errors away"
        )
    return NodeCheck(m, z, T, ln_K, fresh.ln_K, distance)


def _check_multipoles(curve: Curve, name: str, T: float, effort: Effort) -> None:
    """T is a node of K and not of the multipoles, so this checks their interpolation too."""
    fresh, covariance = contact_multipoles(
        Cluster(curve.m, curve.z, curve.satellite_diameter), T, effort
    )
    error = np.sqrt(np.diag(covariance + curve.multipole_covariance(T)))
    stored = curve.multipole_amplitudes(T)
    misses = np.abs(stored - fresh) - _MOST_STANDARD_ERRORS * error
    if (misses > _MULTIPOLE_INTERPOLATION).any():
        index = int(misses.argmax())
        raise TableError(
            f"{name}: at T = {T:g} the table has the multipole A_{index + 1} = "
            f"{stored[index]:.7f}, but a fresh average is {fresh[index]:.7f}"
        )


def _check_shape(curve: Curve, name: str, T: float, seed: int, threads: int | None) -> None:
    """T lies between the shape's own nodes, so this checks its interpolation too."""
    assert curve.shape is not None
    U, error = curve.shape.screening(T, _SHAPE_KAPPA)
    fresh = mean_zone_screening(
        m=curve.m,
        z=curve.z,
        T=T,
        cutoff=float(curve.R(T)),
        kappa=_SHAPE_KAPPA,
        atol=min(3 * max(error.max(), 1e-4), 1),
        seed=seed,
        satellite_diameter=curve.satellite_diameter,
        threads=threads,
    )
    stored, found = np.append(U, curve.shape.volume(T)), np.append(fresh.U, fresh.volume)
    errors = np.hypot(
        np.append(error, np.sqrt(curve.shape.covariance_at(T)[-1, -1])),
        np.append(fresh.U_error, fresh.volume_error),
    )
    interpolation = _SHAPE_INTERPOLATION * found if curve.shape.T[-2] < T else 0
    misses = np.abs(stored - found) - _MOST_STANDARD_ERRORS * errors - interpolation
    if (misses > 0).any():
        index = int(misses.argmax())
        what = [*(f"U({kappa:g})" for kappa in _SHAPE_KAPPA), "the zone's volume"][index]
        raise TableError(
            f"{name}: at T = {T:g} the table has {what} = {stored[index]:.5f}, but a fresh "
            f"average is {found[index]:.5f}"
        )


def verify_tables(
    tables: Tables, nodes: int = 2, seed: int = 0, threads: int | None = None
) -> list[NodeCheck]:
    """Check every curve's structure, and recompute all it holds at `nodes` random temperatures.

    Raises:
        TableError: the first fault found.
    """
    count = check.whole("nodes", nodes, 1)
    rng = np.random.default_rng(check.whole("seed", seed, 0))
    checks, effort = [], request.checked_effort(0.1, seed, threads)
    for name, curve in (tables.clusters | tables.tetramer_fits).items():
        _check_structure(curve, name)
        for index in sorted(rng.permutation(len(curve.nodes.T))[:count]):
            checks.append(_check_node(curve, name, index, seed, threads))
            if curve.multipoles:
                _check_multipoles(curve, name, checks[-1].T, effort.substream(len(checks)))
            if curve.shape:
                _check_shape(curve, name, checks[-1].T, seed, threads)
    return checks
