"""The ion atmosphere in a plane through a cluster."""

from dataclasses import dataclass

import numpy as np

from clustermc.kernels.zones import walks
from clustermc.support.numerics.arrays import Floats
from clustermc.support.numerics.threads import parallel_map, thread_count

_PIXELS = 120
_PASSES = 8


@dataclass(frozen=True, eq=False)
class Cut:
    """A square grid, `axis` by `axis`, in coordinates whose third is across the plane.

    Attributes:
        density: the atmosphere's charge in q_0/a^3 at [y, x]. Inside the zone, where there is none,
            it is continued smoothly, so that a drawing has no ragged edge.
    """

    ions: Floats
    axis: Floats
    density: Floats


def _frame(satellites: Floats) -> Floats:
    """Axes whose first points to a satellite, and whose plane holds a second if one is off it."""
    axes: list[Floats] = []
    for vector in [*satellites, *np.eye(3)]:
        rest = vector - sum(axis * (axis @ vector) for axis in axes)
        if np.linalg.norm(rest) > 1e-3:
            axes.append(rest / np.linalg.norm(rest))
    return np.array(axes[:3])


def cut_through(z: float, satellites: Floats, kappa: float, threads: int | None = None) -> Cut:
    """The charge density -kappa^2 (phi + psi) / (4 pi), in the plane of the first three ions."""
    ions = np.vstack([np.zeros(3), satellites]) @ _frame(satellites).T
    charges, kappa = np.append(z, -np.ones(len(satellites))), max(kappa, 1e-30)
    axis = np.linspace(-1, 1, _PIXELS) * (np.abs(ions[:, :2]).max() + 1 + min(1 / kappa, 2) + 0.5)
    points = np.stack([*np.meshgrid(axis, axis), np.zeros((_PIXELS, _PIXELS))], -1).reshape(-1, 3)

    def psi(key: int) -> Floats:
        out = np.zeros(len(points))
        walks.atmosphere_potential(ions, charges, len(ions), kappa, points, key << 32, out)
        return out

    distances = np.linalg.norm(points[:, None] - ions, axis=-1)
    potential = np.mean(parallel_map(psi, range(_PASSES), thread_count(threads)), axis=0)
    potential += 1 / np.maximum(distances, 0.8) @ charges
    return Cut(ions, axis, -(kappa**2) / (4 * np.pi) * potential.reshape(_PIXELS, _PIXELS))
