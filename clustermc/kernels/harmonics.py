"""The angular integrals over a pair and over three satellites, as sums over spherical harmonics.

Radii ascend, and a[i, j, l] is the mean over angles of P_l times the Boltzmann factor of a pair at
radii i and j. The sums run over each unordered choice of radii once, so a radius that is chosen n
times has its weight divided by n!.
"""

from clustermc.kernels import simd_math
from clustermc.kernels.compile import helper, kernel
from clustermc.kernels.moments import add_legendre
from clustermc.support.numerics.arrays import Floats, Integers


@helper
def _of_pair(
    r: float,
    other: float,
    share: float,
    coupling: float,
    usual: float,
    diameter: float,
    rule: Floats,
    work: Floats,
    a: Floats,
) -> None:
    """Add this share of the coefficients of one pair of radii to `a`."""
    cosine, weight = work[2], work[3]
    product, squares = r * other, r * r + other * other
    near = max(abs(r - other), diameter)
    span, total = r + other - near, 0.0
    for k in range(len(cosine)):
        s = near + span * rule[0, k]
        cosine[k] = (squares - s * s) / (2.0 * product)
        boltzmann = simd_math.exp(coupling * (1.0 / usual - 1.0 / s))
        weight[k] = share * rule[1, k] * span * s / (2.0 * product) * boltzmann
        total += weight[k]
    a[0] += total
    add_legendre(cosine, weight, work, a[1:])


@kernel
def correct_diagonal(
    radii: Floats,
    spacings: Floats,
    nearest: float,
    offsets: Floats,
    R: float,
    panel: Floats,
    coupling: float,
    usual: float,
    diameter: float,
    rule: Floats,
    work: Floats,
    a: Floats,
) -> None:
    """Change a[i, i] beyond `nearest`, so that the radii's rule gets the integral of a[i] r^2 dr.

    That integral is taken with the rule `panel`, between the `offsets` from radius i.
    """
    for i in range(len(radii)):
        if radii[i] <= nearest:
            continue
        volume, diagonal = spacings[i] * radii[i] ** 2, a[i, i]
        for l in range(len(diagonal)):
            diagonal[l] = 0.0
        for j in range(len(radii)):
            share = spacings[j] * radii[j] ** 2 / volume * (j != i)
            for l in range(len(diagonal)):
                diagonal[l] -= share * a[i, j, l]
        for k in range(len(offsets) - 1):
            low = max(radii[i] + offsets[k], 1.0)
            width = min(radii[i] + offsets[k + 1], R) - low
            for n in range(panel.shape[1] if width > 0 else 0):
                r = low + width * panel[0, n]
                share = width * panel[1, n] * r * r / volume
                _of_pair(radii[i], r, share, coupling, usual, diameter, rule, work, diagonal)


@kernel
def pair_coefficients(
    radii: Floats,
    spacings: Floats,
    coupling: float,
    usual: float,
    diameter: float,
    rule: Floats,
    work: Floats,
    a: Floats,
) -> None:
    """Fill `a`, relative to the Boltzmann factor at the distance `usual`.

    `rule` holds the nodes and the weights of a Gauss rule on [0, 1], for the satellites' distance,
    and `work` has four rows as long. `spacings` are the weights of the rule for the radii.

    Each coefficient has a kink where the radii differ by the diameter. The nodes on either side of
    it take off what the rule gains there, by the formula of Euler and Maclaurin.
    """
    at_contact = diameter * simd_math.exp(coupling * (1.0 / usual - 1.0 / max(diameter, 1e-100)))
    for i in range(len(radii)):
        for j in range(i + 1):
            _of_pair(radii[i], radii[j], 1.0, coupling, usual, diameter, rule, work, a[i, j])
            product = radii[i] * radii[j]
            off = min(abs(radii[i] - radii[j] - diameter) / max(spacings[i], 1e-100), 1.0)
            kink = (
                (off * off - off + 1 / 6) * (1.0 - off) * spacings[i] * at_contact / (4 * product)
            )
            for degree in range(a.shape[2]):
                a[i, j, degree] -= kink
                a[j, i, degree] = a[i, j, degree]


@kernel
def triangles(a: Floats, weights: Floats, outermost: Integers, out: Floats) -> None:
    """Add the sum over the two inner radii to out[i], for each i in `outermost`."""
    for i in outermost:
        for j in range(i + 1):
            ties = 2 if j == i else 1
            for k in range(j + 1):
                mean = 0.0
                for l in range(a.shape[2]):
                    mean += (2 * l + 1) * a[i, j, l] * a[j, k, l] * a[i, k, l]
                out[i] += mean * weights[j] * weights[k] / (ties * (ties + 1 if k == j else 1))
