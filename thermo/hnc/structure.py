"""The pair correlations of a solved mixture, and how they decay."""

import math

import numpy as np

from clustermc.support.numerics.arrays import Floats
from thermo.errors import NotConvergedError
from thermo.hnc.grid import Panels
from thermo.hnc.solver import Problem
from thermo.hnc.thermodynamics import Part, kappa

_POINTS_AT_ONCE = 256


def distances(parts: list[Part]) -> Floats:
    """Distances that draw every g well, with one on either side of each contact."""
    contacts = np.unique(np.concatenate([part.problem.contacts for part in parts]))
    contacts = contacts[contacts > contacts[-1] / 100]
    reach = 1.5 * max(part.problem.grid.r.edges[-1] for part in parts)
    knee = contacts[0] * 1.5  # The steps are 1% of the distance plus this.
    smooth = knee * np.expm1(np.arange(1, math.log1p(reach / knee) / 0.007) * 0.007)
    return np.unique(np.concatenate([smooth, contacts * (1 - 1e-9), contacts]))


def wave_numbers(parts: list[Part]) -> Floats:
    """Wave numbers that draw every S well."""
    least = min(part.problem.grid.k.edges[1] for part in parts) / 10
    most = max(part.problem.grid.k.edges[-1] for part in parts)
    return np.unique(
        np.append(np.geomspace(least, most / 20, 80), np.linspace(most / 20, most, 381))
    )


def _h_in_k(part: Part, k: Floats) -> tuple[Floats, Floats]:
    """h and the short-range part of c, at any wave numbers."""
    problem, grid = part.problem, part.problem.grid
    c = (problem.h(part.t) - part.t) @ grid.r.transform(k)
    return problem.chains(c - problem.couplings * grid.long_range(k))[0], c


def pair_correlations(part: Part, r: Floats) -> Floats:
    """g, of shape (states, kinds, kinds, distances).

    Far out g - 1 is tiny, and the solver's own transform would ring there. So this one has finer
    panels, and beyond the kinks of t it ends smoothly.
    """
    problem, grid = part.problem, part.problem.grid
    edges = grid.k.edges
    k = Panels(np.interp(np.arange(0, len(edges) - 0.9, 1 / 3), range(len(edges)), edges))
    in_k = np.subtract(*_h_in_k(part, k.nodes)) / (2 * math.pi) ** 3
    tapered, t = in_k * np.exp(-((1.4 * k.nodes / edges[-1]) ** 8)), []
    for piece in np.array_split(r, -(-len(r) // _POINTS_AT_ONCE)):
        matrix, is_far = k.transform(piece), piece > 2.5 * problem.contacts.max()
        t.append(np.where(is_far, tapered @ matrix, in_k @ matrix))
    exponent = np.concatenate(t, axis=-1) - problem.couplings * grid.short_range(r)
    return np.exp(exponent - problem.ions.short_range(r))[:, problem.square]


def structure_factors(part: Part, k: Floats) -> Floats:
    """Ashcroft and Langreth's S_ij = delta_ij + (rho_i rho_j)^(1/2) h_ij(k), in the same shape."""
    h, root = _h_in_k(part, k)[0][:, part.problem.square], np.sqrt(part.problem.rho)
    return np.eye(root.shape[1])[..., None] + (root[:, None] * root[..., None])[..., None] * h


def _slowest_pole(problem: Problem, c_short: Floats) -> complex:
    """The zero of det(1 - rho c(k)) that is nearest to the real axis, for one state.

    It is sought by the secant method from many starts. c decays twice as fast as h, so its
    transform converges there. Its far tail is left out, where sinh would magnify mere rounding.
    """
    r, volumes, size = problem.grid.r.nodes, problem.grid.r.volumes, problem.diameters.max()
    debye = float(kappa(problem.charges, problem.rho, problem.bjerrum)[0])

    def determinant(k: np.ndarray) -> np.ndarray:
        phase = np.outer(r, k)
        phase = np.where(np.abs(phase.imag) < 11 + 2 * size * np.abs(k.imag), phase, np.nan)
        c = (c_short * volumes) @ np.nan_to_num(np.sin(phase) / phase)
        pivots = problem.chains(c - problem.couplings * problem.grid.long_range(k))[1]
        return np.prod(np.divide(pivots, problem.rooms), axis=0).ravel() * (k * k if debye else 1)

    starts = np.add.outer([0.0, 1.5, 3, 4.5, 6, 8], [0.7j, 1.5j, 3j, 6j, 10j]).ravel() / size
    before = np.append(starts, 1j * max(debye, 1e-300) * np.array([1, 1.3]))
    k, last = before * (1 + 1e-3), determinant(before)
    for _ in range(40):
        value = determinant(k)
        step = np.nan_to_num(value * (before - k) / (value - last))
        step *= np.minimum(0.3 * np.abs(k) / np.maximum(np.abs(step), 1e-300), 1)
        is_found = (np.abs(step) < 1e-7 * np.abs(k)) & (
            np.abs(value) < 1e-4 * np.abs(k * k if debye else 1)
        )
        before, last, k = (
            np.where(is_found, before, k),
            np.where(is_found, last, value),
            k + step * ~is_found,
        )
    if not is_found.any():
        raise NotConvergedError("no decay length was found: the correlations end at contact")
    return complex(k[is_found][np.abs(k[is_found].imag).argmin()])


def decays(part: Part) -> Floats:
    """For each state, the length and the wavelength with which r h(r) decays at last.

    The wavelength is infinite where it does not oscillate, and both are in pure solvent.
    """
    found = np.full((len(part.rows), 2), np.inf)
    c_short = part.problem.h(part.t) - part.t
    for row in np.flatnonzero(part.problem.rho.any(axis=1)):
        with np.errstate(all="ignore"):
            pole = _slowest_pole(part.problem.of_states(np.array([row])), c_short[row][None])
        is_wave = abs(pole.real) > 1e-4 * abs(pole)
        found[row] = 1 / abs(pole.imag), 2 * math.pi / abs(pole.real) if is_wave else math.inf
    return found
