"""The angular integral over three satellites, as a sum over Legendre polynomials."""

from clustermc.kernels import simd_math
from clustermc.kernels.compile import kernel
from clustermc.kernels.moments import add_legendre
from clustermc.support.arrays import Floats


@kernel
def pair_coefficients(
    radii: Floats, coupling: float, diameter: float, rule: Floats, work: Floats, out: Floats
) -> None:
    """Store out[i, j, l], the mean over angles of P_l times the pair's Boltzmann factor.

    That factor is taken relative to the ground state's. `rule` holds the nodes and the weights of a
    Gauss rule on [0, 1], for the satellites' distance, and `work` has four rows as long.
    """
    cosine, weight = work[2], work[3]
    for i in range(len(radii)):
        for j in range(i + 1):
            product, squares = radii[i] * radii[j], radii[i] ** 2 + radii[j] ** 2
            near = max(abs(radii[i] - radii[j]), diameter)
            span, total = radii[i] + radii[j] - near, 0.0
            for k in range(len(cosine)):
                s = near + span * rule[0, k]
                cosine[k] = (squares - s * s) / (2.0 * product)
                boltzmann = simd_math.exp(coupling * (3.0**-0.5 - 1.0 / s))
                weight[k] = rule[1, k] * span * s / (2.0 * product) * boltzmann
                total += weight[k]
            out[i, j, 0] = total
            add_legendre(cosine, weight, work, out[i, j, 1:])
            for degree in range(out.shape[2]):
                out[j, i, degree] = out[i, j, degree]
