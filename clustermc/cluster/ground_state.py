"""Thomson's problem: m like charges on the unit sphere at least energy, and their vibrations."""

import itertools
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from clustermc.errors import NotConvergedError
from clustermc.support.arguments import check, limits
from clustermc.support.numerics.arrays import Floats, Integers

_ZERO_EIGENVALUE = 1e-8


@dataclass(frozen=True, eq=False)
class GroundState:
    """The arrangement of satellites at contact that minimises sum 1/r_ij.

    Attributes:
        sites: unit vectors from the central ion, shape (m, 3).
        stiffness: the non-zero eigenvalues of the Hessian on the unit spheres, ascending.
        modes: the matching orthonormal displacements of the sites, shape (modes, m, 3).
    """

    sites: Floats
    stiffness: Floats
    modes: Floats

    @cached_property
    def potentials(self) -> Floats:
        """The sum over j of 1/r_ij at each site i."""
        return np.asarray(_inverse_distances(self.sites).sum(axis=1))

    @cached_property
    def energy(self) -> float:
        """The Thomson energy: the sum of 1/r_ij over pairs."""
        return float(self.potentials.sum() / 2)

    @cached_property
    def closest_distance(self) -> float:
        """The least distance between two sites; infinite for a single site."""
        nearest = float(_inverse_distances(self.sites).max())
        return 1 / nearest if nearest else np.inf

    @property
    def inertia(self) -> Floats:
        """The inertia tensor of unit masses at the sites."""
        return len(self.sites) * np.eye(3) - self.sites.T @ self.sites

    @cached_property
    def symmetries(self) -> Integers:
        """Every permutation of the sites that keeps all distances, one a row."""
        gram = self.sites @ self.sites.T
        orders = np.array(list(itertools.permutations(range(len(gram)))))
        change = gram[orders[:, :, None], orders[:, None, :]] - gram
        return np.asarray(orders[np.abs(change).max(axis=(1, 2)) < 1e-6])

    @cached_property
    def symmetry_number(self) -> int:
        """The number of site permutations that a proper rotation brings about."""
        if np.linalg.matrix_rank(self.sites, tol=1e-6) < 3:
            return len(self.symmetries)  # A flat figure's mirror image is a turn in space.
        handedness = np.linalg.det(self.sites.T @ self.sites[self.symmetries])
        return int((handedness > 0).sum())

    @cached_property
    def ln_angular_volume(self) -> float:
        """ln of the integral over orientations and harmonic vibrations, at z T = 1."""
        moments = np.linalg.eigvalsh(self.inertia)
        moments = moments[moments > _ZERO_EIGENVALUE]
        # A linear cluster has a sphere of orientations, any other the whole rotation group.
        orientations = 4 * np.pi if len(moments) == 2 else 8 * np.pi**2
        return float(
            np.log(orientations / self.symmetry_number)
            + np.log(moments).sum() / 2
            + np.log(2 * np.pi / self.stiffness).sum() / 2
        )

    @cached_property
    def labellings(self) -> Floats:
        """The distinct sets of angles that the sites take when they are renumbered, one a row.

        The angles are the polar angles about site 0, then the azimuths from site 1.
        """
        sites, m = self.sites, len(self.sites)
        if m == 1:
            return np.zeros((1, 0))
        orders = np.array(list(itertools.permutations(range(m))))
        if m > 2:  # Opposite satellites define no plane from which to measure azimuths.
            orders = orders[(sites[orders[:, 0]] * sites[orders[:, 1]]).sum(axis=1) > -0.99]
        angles = np.array([_angles(sites[order]) for order in orders])
        return angles[np.unique(angles.round(4) + 0.0, axis=0, return_index=True)[1]]

    def repulsion(self, r: Floats) -> Floats:
        """The sum of 1/r_0j when site 0 alone is pulled out to each radius r."""
        cosines = self.sites[1:] @ self.sites[0]
        return (1 / np.sqrt(1 + r * (r - 2 * cosines[:, None]))).sum(axis=0)


def _angles(sites: Floats) -> Floats:
    normal = np.cross(sites[0], sites[1])
    x, y = sites[2:] @ np.cross(normal, sites[0]), sites[2:] @ normal
    azimuths = np.where(np.hypot(x, y) > 1e-6, np.arctan2(y + 1e-12, x), 0.0)
    return np.append(np.arccos(np.clip(sites[1:] @ sites[0], -1, 1)), azimuths)


def _inverse_distances(sites: Floats) -> Floats:
    distances = np.linalg.norm(sites[:, None] - sites[None, :], axis=-1)
    np.fill_diagonal(distances, np.inf)
    return np.asarray(1 / distances)


def _gradient_and_hessian(sites: Floats) -> tuple[Floats, Floats]:
    """Derivatives of sum 1/r_ij along the spheres, as a 3m vector and a 3m x 3m matrix."""
    m = len(sites)
    each = np.arange(m)
    separation = sites[:, None] - sites[None, :]
    inverse = _inverse_distances(sites)[..., None]
    gradient = -(separation * inverse**3).sum(axis=1)
    outer = separation[..., :, None] * separation[..., None, :]
    blocks = np.eye(3) * inverse[..., None] ** 3 - 3 * outer * inverse[..., None] ** 5
    # Staying on the sphere adds minus the radial force to each diagonal block.
    radial = (gradient * sites).sum(axis=1)
    blocks[each, each] = -blocks.sum(axis=1) - radial[:, None, None] * np.eye(3)
    tangent = np.eye(3) - sites[:, :, None] * sites[:, None, :]
    hessian = (tangent[:, None] @ blocks @ tangent[None, :]).transpose(0, 2, 1, 3)
    return (gradient - radial[:, None] * sites).ravel(), hessian.reshape(3 * m, 3 * m)


@cache
def ground_state(m: int) -> GroundState:
    """Solve Thomson's problem for m sites.

    Newton's method with the absolute values of the eigenvalues runs downhill past saddles, and
    up to m = 6 there is only one local minimum to arrive at.

    >>> round(ground_state(4).energy, 6), ground_state(4).symmetry_number
    (3.674235, 12)
    """
    m = check.whole("m", m, 1, limits.MAX_SATELLITES)
    index = np.arange(m)
    height = 1 - (2 * index + 0.8) / m  # A lopsided spiral shares no symmetry with a saddle.
    ring, turn = np.sqrt(1 - height**2), 2.4 * index
    sites = np.column_stack([ring * np.cos(turn), ring * np.sin(turn), height])
    for _ in range(200):
        gradient, hessian = _gradient_and_hessian(sites)
        values, vectors = np.linalg.eigh(hessian)
        if np.abs(gradient).max() < 4e-15 and values[0] > -_ZERO_EIGENVALUE:
            stiff = values > _ZERO_EIGENVALUE
            modes = vectors.T[stiff].reshape(-1, m, 3)
            sites.flags.writeable = modes.flags.writeable = False
            return GroundState(sites, values[stiff], modes)
        step = vectors @ (vectors.T @ gradient / np.maximum(np.abs(values), 0.02))
        sites = sites - step.reshape(m, 3) / max(1.0, 3 * np.abs(step).max())
        sites /= np.linalg.norm(sites, axis=1, keepdims=True)
    raise NotConvergedError(f"the ground state of {m} satellites was not found")
