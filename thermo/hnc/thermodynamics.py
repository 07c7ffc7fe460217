"""What follows from the free energy of the hypernetted chain, with no charging:

    ln gamma_i = sum_j rho_j integral [h_ij (h_ij - c_ij) / 2 - c_ij - u_long_ij] d^3r
    p / kT     = rho + U / (3 V kT) + (2 pi / 3) sum_ij rho_i rho_j a_ij^3 g_ij(a_ij)

A soft pair adds -integral [exp(-u) - (r > a)] d(r^3 y) to the last factor, in which g(a) is then
y(a). Here y = g exp(u) is smooth, and u is the potential beside Coulomb's, so that its wells and
jumps need no derivative.

That equation is poor for dense hard spheres. So its values for the same spheres without charge are
taken away, and those of Boublík and of Mansoori, Carnahan, Starling and Leland are added. Other
ions get the correction of the largest spheres that fit within their cores.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from clustermc.cluster.interactions import Interactions
from clustermc.errors import OutOfReachError
from clustermc.support.numerics.arrays import Floats, Mask
from thermo.errors import NoSolutionError
from thermo.hnc import solver, validity
from thermo.hnc.grid import Grid, grid_for, soft_grid
from thermo.hnc.pairs import pairs_of
from thermo.hnc.solver import Problem

#: The highest packing fraction. Hard spheres freeze a little above it.
DENSEST = 0.45
_MOST_DOUBLINGS = 30  # A Debye length of so many doublings of a diameter is as good as infinite.
_DOUBLINGS_AT_ONCE = 12
#: Thin fluids do with a coarser grid: its fineness up to each packing fraction.
_FINENESS = {0.015: 0.45, 0.12: 0.65, 0.3: 1.0, 1: 1.4}
_SOFT_FINENESS, _POWERS = 0.8, np.arange(4.0)[:, None]
_VALUES_AT_ONCE = 10_000  # States times pairs times nodes. More would not stay in the cache.


class Excess(NamedTuple):
    """Derivatives of the excess free energy F / (V kT), with a row for each state."""

    ln_gamma: Floats  #: In each kind's density.
    by_diameter: Floats  #: In each kind's diameter.
    energy: Floats  #: In ln of the Bjerrum length: Coulomb's U / (V kT).
    core_energy: Any = 0.0  #: The rest of that.

    def pressure(self, diameters: Floats) -> Floats:
        """The excess p / kT, by the virial theorem."""
        return (self.energy + (self.by_diameter * diameters).sum(axis=-1)) / 3


class Part(NamedTuple):
    """Some `rows` of the states, which share a grid, and their solution."""

    rows: np.ndarray
    problem: Problem
    t: Floats


class Solved(NamedTuple):
    """The states' free energy, their solutions, and which of them pass each limit of its range."""

    excess: Excess
    parts: list[Part]
    limits: dict[str, Mask]


def _of_chains(problem: Problem, t: Floats) -> Excess:
    grid, ions, rho, h = problem.grid, problem.ions, problem.rho, problem.h(t)
    c, (to_contact, coulomb) = h - t, ions.at_contact
    in_k = problem.t_in_k(c_in_k := solver.times(c, grid.forward))[0]
    long_range = ((in_k + c_in_k) * problem.u_long) @ grid.k.volumes / (2 * math.pi) ** 3
    g = np.exp((in_k * to_contact).sum(axis=-1) - problem.bjerrum[:, None] * coulomb)
    virial, core_energy = ions.contacts**3 * g, 0 * g
    if problem.cores:
        r, ln_y = grid.r.nodes, t - problem.u_short
        beyond = np.exp(ln_y - np.where(r > problem.contacts[:, None], 0, np.inf))
        virial -= (
            ((h + 1 - beyond) * (3 + r * grid.r.slopes(ln_y))) @ grid.r.volumes / (4 * math.pi)
        )
        core_energy = problem.core_energy(t) @ grid.r.volumes
    by_pair = [
        (h * t / 2 - c) @ grid.r.volumes + long_range / 2,
        virial / ions.means,
        (h * problem.u_short) @ grid.r.volumes + long_range,
        core_energy,
    ]
    sums = (np.array(by_pair).take(problem.square, 2) @ rho[..., None])[..., 0]
    return Excess(sums[0], 2 * math.pi * rho * sums[1], *(sums[2:] * rho).sum(axis=2) / 2)


def _of_spheres(rho: Floats, diameters: Floats) -> Excess:
    """The free energy depends on four sums of rho d^n. These are its derivatives in them."""
    powers = diameters**_POWERS
    moments = math.pi / 6 * powers @ np.maximum(rho, 1e-200).T
    count, length, area, eta = moments if len(rho) > 1 else moments.ravel().tolist()  # Is quicker.
    free, ln_free, ratio = 1 - eta, np.log1p(-eta), area / eta
    curved = ln_free + eta / free**2
    by_area = 3 * length / free + 3 * ratio**2 * curved
    by_volume = count / free + 3 * length * area / free**2
    by_volume += ratio**3 * (eta**2 * (3 - eta) / free**3 - 2 * curved)
    slopes = np.array([-ln_free, 3 * area / free, by_area, by_volume]).T.reshape(-1, 4)
    return Excess(slopes @ powers, rho * (slopes @ (_POWERS * powers / diameters)), 0.0, 0.0)  # type: ignore[arg-type]


def packing_fraction(diameters: Floats, rho: Floats) -> Floats:
    """The share of the volume that the spheres take."""
    return math.pi / 6 * (rho * diameters**3).sum(axis=-1)


def kappa(charges: Floats, rho: Floats, bjerrum: Floats) -> Floats:
    """Debye's inverse length."""
    return np.sqrt(4 * math.pi * bjerrum * (rho @ charges**2))


def _no_solution(charges: Floats) -> NoSolutionError:
    """The error, with advice for charges that real ions have."""
    advice = ": take the gas of clusters, as `speciate` does, or the reference equation"
    advice *= bool(np.abs(charges).max() <= 6)
    return NoSolutionError(
        f"the integral equation has no solution here, as the ions attract so strongly that they "
        f"pair{advice}"
    )


def _solved_part(problem: Problem, spheres_grid: Grid) -> tuple[Excess, Floats, Mask]:
    """Solve with and without the charges, side by side if the ions are hard spheres."""
    count, rho = len(problem.rho), problem.rho
    with np.errstate(all="ignore"):  # For the states that have no solution.
        if problem.cores:
            plain = pairs_of(spheres_grid, problem.charges, problem.diameters, None)
            spheres = Problem(plain, rho, np.zeros(count))
            (t, solved), (plain_t, has_plain) = solver.solve(problem), solver.solve(spheres)
            own, less = _of_chains(problem, t), _of_chains(spheres, plain_t)
        else:
            bjerrum = np.concatenate([problem.bjerrum, np.zeros(count)])
            both = Problem(problem.ions, np.concatenate([rho, rho]), bjerrum)
            t, solved = solver.solve(both)
            own, less = zip(*((e[:count], e[count:]) for e in _of_chains(both, t)), strict=True)
            t, solved, has_plain = t[:count], solved[:count], solved[count:]
        terms = zip(own, less, _of_spheres(rho, problem.diameters), strict=True)
        return (
            Excess(*(chains - plain + exact for chains, plain, exact in terms)),
            t,
            solved & has_plain,
        )


def _groups(
    charges: Floats, diameters: Floats, rho: Floats, bjerrum: Floats, cores: Sequence[Interactions]
) -> Iterator[tuple[list[int], Interactions | None, tuple[float, ...], float, int]]:
    """The rows that share a grid, with their cores and contacts, packing fraction and reach."""
    packings, groups = packing_fraction(diameters, rho).tolist(), dict[Any, list[int]]()
    if (packing := max(packings)) > DENSEST:
        raise OutOfReachError(
            f"the ions have a packing fraction of {packing:.3g}, beyond the limit of {DENSEST}: "
            "lower the concentrations, or check that the sizes are diameters"
        )
    sizes = diameters.tolist()
    doublings = [
        max(math.ceil(-math.log2(max(each * max(own), 2.0**-_MOST_DOUBLINGS))), 0)
        for each, own in zip(kappa(charges, rho, bjerrum).tolist(), sizes, strict=True)
    ]
    for row in sorted(range(len(rho)), key=doublings.__getitem__):
        key = cores[row] if cores else None, doublings[row] // _DOUBLINGS_AT_ONCE, *sizes[row]
        groups.setdefault(key, []).append(row)
    for (soft, _, *own), rows in groups.items():
        contacts = tuple(sorted({round((one + other) / 2, 10) for one in own for other in own}))
        yield rows, soft, contacts, max(packings[row] for row in rows), doublings[rows[-1]]


def solve(
    charges: Floats,
    diameters: Floats,
    rho: Floats,
    bjerrum: Floats,
    fineness: float = 1.0,
    must_solve: bool = True,
    cores: Sequence[Interactions] = (),
) -> Solved:
    """Solve at each state. `diameters` and `rho` have a row for each, in any one unit of length.

    Args:
        must_solve: if false, a state that has no solution gets NaN, and no error.
        cores: at each state, of ions that are no hard spheres.

    Raises:
        NoSolutionError: the equation has no physical solution at some state.
        OutOfReachError: the ions are packed too densely.
    """
    parts, results = list[Part](), []
    for group, soft, contacts, packing, reach in _groups(charges, diameters, rho, bjerrum, cores):
        needed = next(each for most, each in _FINENESS.items() if packing < most)
        grid = spheres_grid = grid_for(contacts, reach, needed * fineness)
        if soft:
            grid = soft_grid(soft, reach, max(needed, _SOFT_FINENESS) * fineness)
        ions = pairs_of(grid, charges, diameters[group[0]], soft)
        at_once = max(_VALUES_AT_ONCE // (2 * ions.u_long.size), 1)
        for start in range(0, len(group), at_once):
            rows = np.array(group[start : start + at_once])
            problem = Problem(ions, rho.take(rows, 0), bjerrum.take(rows))
            excess, t, solved = _solved_part(problem, spheres_grid)
            if not solved.all():
                if must_solve:
                    raise _no_solution(charges)
                t[~solved] = 0
                for values in excess:
                    values[~solved] = np.nan
            parts.append(Part(rows, problem, t))
            results.append((excess, validity.limits(problem, t)))
    if len(rho) == 1:
        return Solved(results[0][0], parts, results[0][1])
    order = np.concatenate([part.rows for part in parts]).argsort()
    whole = (np.concatenate(each)[order] for each in zip(*(own for own, _ in results), strict=True))
    limits = {w: np.concatenate([own[w] for _, own in results])[order] for w in results[0][1]}
    return Solved(Excess(*whole), parts, limits)
