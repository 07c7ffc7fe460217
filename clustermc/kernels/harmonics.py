"""The angular integrals over three or four satellites, as sums over spherical harmonics.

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


@helper
def _trace_with_pole(
    a: Floats, pole: Floats, weights: Floats, i: int, low: int, row: Floats
) -> float:
    """The sum over radii j >= k >= s, up to i, of tr(G_j a_jk G_k a_ks G_s a_sj).

    G is `pole`, each a is a diagonal matrix, and both hold the degrees from `low` on.
    """
    size, total = a.shape[2] - low, 0.0
    for j in range(i + 1):
        ties_j = 2 if j == i else 1
        for k in range(j + 1):
            ties_k = ties_j + 1 if k == j else 1
            share = weights[j] * weights[k] / (ties_j * ties_k)
            for l in range(size):
                for n in range(size):
                    row[n] = 0.0
                for p in range(size):
                    factor, source = pole[j, l, p] * a[j, k, low + p], pole[k, p]
                    for n in range(size):
                        row[n] += factor * source[n]
                for s in range(k + 1):
                    inner, source, diagonal = 0.0, pole[s, l], a[k, s, low:]
                    for n in range(size):
                        inner += row[n] * diagonal[n] * source[n]
                    weight = weights[s] / (ties_k + 1) if s == k else weights[s]
                    total += share * weight * a[j, s, low + l] * inner
    return total


@kernel
def tetrahedra(
    a: Floats,
    weights: Floats,
    outermost: Integers,
    functions: Floats,
    polar_weights: Floats,
    pole: Floats,
    work: Floats,
    out: Floats,
) -> None:
    """Add the sum over the three inner radii to out[i], for each i in `outermost`.

    functions[order, l] is a normalised associated Legendre function at the nodes of a rule for the
    polar angle. `pole` is a work array of shape (radii, terms, terms), and `work` one of shape
    (radii + 1, nodes).
    """
    terms, nodes = a.shape[2], len(polar_weights)
    for i in outermost:
        for j in range(i + 1):
            for q in range(nodes):
                factor = 0.0
                for l in range(terms):
                    factor += (2 * l + 1) ** 0.5 * a[i, j, l] * functions[0, l, q]
                work[j, q] = factor * polar_weights[q]
        for order in range(terms):
            for j in range(i + 1):
                for l in range(terms - order):
                    for n in range(l + 1):
                        left, right = functions[order, order + l], functions[order, order + n]
                        mean = 0.0
                        for q in range(nodes):
                            mean += work[j, q] * left[q] * right[q]
                        pole[j, l, n] = pole[j, n, l] = mean
            trace = _trace_with_pole(a, pole, weights, i, order, work[-1])
            out[i] += 2 * trace if order else trace
