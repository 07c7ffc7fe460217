"""Two cations with two anions, as an integral in six dimensions.

The cations lie on an axis, a distance D apart. An anion lies on a ring about that axis, which its
distances r <= r' from the nearer and the farther cation fix, and which has the volume
2 pi r r' dr dr' / D. The cluster is connected if one anion bridges the cations, and the other is
bonded to at least one. So there are two parts: the other bridges them too, or it does not.
"""

import math
from functools import partial

import numpy as np

from clustermc.cluster.ionic_fluid import IonicFluid
from clustermc.cluster.sizes import diameters
from clustermc.integrators import adaptive
from clustermc.support.numerics.arrays import Floats


def _between(
    u: Floats, low: Floats | float, high: Floats | float, T: float
) -> tuple[Floats, Floats]:
    """A distance that crowds towards `low` when T is low, and its derivative in u."""
    scale = 2 * T * np.square(low)  # Over this the attraction falls by 2 kT.
    length = np.log1p(np.maximum(np.subtract(high, low), 0) / scale)
    beyond = scale * np.expm1(u * length)
    return low + beyond, (beyond + scale) * length


def _ring(
    u: Floats, D: Floats, T: float, bond: float, bridges: bool
) -> tuple[Floats, Floats, Floats, Floats]:
    """An anion's height above the cations' midpoint, its radius, 1/r + 1/r', and its volume."""
    nearest = np.maximum(D - bond if bridges else bond - D, 1)
    near, near_slope = _between(u[0], nearest, bond, T)
    low, high = np.maximum(near if bridges else bond, D - near), D + near
    far, far_slope = _between(u[1], low, np.minimum(high, bond) if bridges else high, T)
    height = (far - near) * (far + near) / (2 * D)
    radius = np.sqrt(np.maximum(near**2 - (D / 2 - height) ** 2, 0))
    return height, radius, 1 / near + 1 / far, 2 * math.pi * near * far / D * near_slope * far_slope


def _integrand(
    fluid: IonicFluid, T: float, bond: float, both_bridge: bool, u: Floats
) -> tuple[Floats, Floats]:
    """ln of the integrand, and U / kT. The second anion is summed over both halves of the axis."""
    cation, anion = diameters(fluid.size_ratio)
    D, slope = _between(u[0], cation, 2 * bond, 0.5)
    height, radius, attraction, volume = _ring(u[1:3], D, T, bond, bridges=True)
    other_height, other_radius, other_attraction, other_volume = _ring(
        u[3:5], D, T, bond, both_bridge
    )
    across = radius**2 + other_radius**2 + 2 * radius * other_radius * np.cos(math.pi * u[5])
    squares = across + np.array([height + other_height, height - other_height]) ** 2
    repulsions = 1 / (fluid.z * T * np.sqrt(np.maximum(squares, anion**2)))
    weights = np.where(squares > anion**2, np.exp(repulsions[0] - repulsions), 0)
    total = weights.sum(axis=0)
    energy = (fluid.z / D - attraction - other_attraction) / T
    # 1 / (2! 2!), times 2 for the first anion's half, and 2 if the anions' roles differ.
    measure = (0.5 if both_bridge else 1.0) * 4 * math.pi * D**2 * slope * volume * other_volume
    with np.errstate(divide="ignore"):
        ln_integrand = np.log(measure * total) - energy - repulsions[0]
    return ln_integrand, energy + (weights * repulsions).sum(axis=0) / np.maximum(total, 1e-300)


def quadrupole(
    fluid: IonicFluid,
    T: float,
    bond_length: float,
    atol: float,
    rng: np.random.Generator,
    deadline: float = math.inf,
) -> Floats:
    """ln K and the mean U / kT, and in a second row their standard errors."""
    fluid = fluid if fluid.z >= 1 else fluid.mirrored  # The weaker repulsion is left to the angle.
    integrands = (partial(_integrand, fluid, T, bond_length, both) for both in (True, False))
    return adaptive.integral(
        [adaptive.AdaptiveMap(each, 6, rng) for each in integrands], atol, deadline
    )
