"""Quadrature for three or four satellites, whose angles separate in Legendre polynomials.

If a pair's Boltzmann factor is sum_l (2l + 1) a_l(r, r') P_l(cos gamma), the addition theorem gives
the mean over three directions as

    sum_l (2l + 1) a_l(r_1, r_2) a_l(r_2, r_3) a_l(r_3, r_1),

as for the third virial coefficient. A fourth satellite is put on the polar axis. Its repulsion
mixes the degrees l but not the azimuthal orders, so each term is the trace of a matrix product.

That leaves the radii, which share one Gauss rule. The terms cancel more and more as T falls, which
sets the method's range.
"""

import itertools
import math
from functools import cache

import numpy as np

from clustermc.cluster import Cluster
from clustermc.errors import InputError
from clustermc.integrators import LEGENDRE_RANGE, suits_legendre
from clustermc.integrators.interface import Effort, Estimate, Integral
from clustermc.integrators.radial_proposal import RadialProposal
from clustermc.integrators.rules import FEWEST_LEVELS, gauss_rule, ladder_error
from clustermc.kernels import harmonics
from clustermc.support.numerics import clock
from clustermc.support.numerics.arrays import Floats, Integers
from clustermc.support.numerics.threads import parallel_map

#: By m, for each level of accuracy: the radii and the Legendre terms that a warm cluster takes.
LEVELS = {
    3: ((3, 3), (4, 4), (6, 5), (9, 6), (13, 8), (19, 11), (28, 15), (42, 21),
        (63, 30), (94, 43), (141, 62), (211, 90)),
    4: ((3, 2), (4, 3), (6, 4), (8, 5), (11, 6), (15, 8), (20, 11), (27, 15), (36, 20), (48, 27)),
}  # fmt: skip
_COLD = {3: 0.04, 4: 0.07}  # In z T. Below it the weight may end short of the cutoff.
_RADII_FOR_THREADS = {3: 60, 4: 16}  # With fewer, waking a thread costs more than it saves.


def default_rtol(m: int) -> float:
    """Tolerances that take a fraction of a second."""
    return 1e-7 if m == 3 else 1e-5


@cache
def _associated_functions(terms: int) -> tuple[Floats, Floats]:
    """P_l^order with mean square 1, at the nodes of a rule exact for three; and its weights."""
    nodes, weights = gauss_rule(3 * terms // 2)
    x, l = 2 * nodes - 1, np.arange(terms)
    functions, lowest = np.zeros((terms, terms, len(x))), np.ones(len(x))
    for order, rows in enumerate(functions):
        ladder = np.sqrt(np.abs((l**2 - order**2) / (4 * l**2 - 1)))
        rows[order] = lowest
        for n in range(order + 1, terms):
            rows[n] = (x * rows[n - 1] - ladder[n - 1] * rows[n - 2]) / ladder[n]
        lowest = lowest * np.sqrt((1 - x**2) * (2 * order + 3) / (2 * order + 2))
    return functions, weights


def _radial_rule(cluster: Cluster, T: float, edges: list[float], level: int) -> Floats:
    """Radii and their weights: Gauss rules between the edges, in a variable fine at contact."""
    scale = 2 * min(T, 0.5)
    ends = [math.log1p((edge - 1) / scale) for edge in edges]
    count, rules = LEVELS[cluster.m][level][0] + ends[-1] / 2, []
    for low, high in itertools.pairwise(ends):
        # A short panel gets more than its share of the nodes.
        rule = (high - low) * gauss_rule(math.ceil(count * ((high - low) / ends[-1]) ** 0.7))
        stretched = scale * np.exp(low + rule[0])
        rule[0] = 1 - scale + stretched
        rule[1] *= stretched
        rules.append(rule)
    return np.concatenate(rules, axis=1)


def _degrees(cluster: Cluster, T: float, level: int) -> int:
    """The number of Legendre terms. A colder pair's Boltzmann factor is sharper, and takes more."""
    return LEVELS[cluster.m][level][1] + round(0.25 / (cluster.z * T))


def _pair_arguments(
    cluster: Cluster, T: float, nodes: int
) -> tuple[float, float, float, Floats, Floats]:
    """What the kernels need for a pair's coefficients, with so many nodes in its distance."""
    usual, work = cluster.ground_state.closest_distance, np.empty((4, nodes))
    return 1 / (cluster.z * T), usual, cluster.satellite_diameter, gauss_rule(nodes), work


def _panel_edges(first: float, last: float) -> Floats:
    """0, and on either side of it distances that grow fourfold from `first` to beyond `last`."""
    outwards = [first * 4.0**k for k in range(math.ceil(math.log(last / first, 4)) + 1)]
    return np.array([*(-each for each in outwards[::-1]), 0.0, *outwards])


def _correct_diagonal(cluster: Cluster, T: float, rule: Floats, R: float, a: Floats) -> None:
    """Make the rule give each radius's integral of a r'^2 dr', by changing a at r' = r.

    Far out, the nodes are too sparse for the ridge that a has there. This is the subtraction of a
    singularity in Nyström's method; the integral itself is taken on panels that narrow towards it.
    """
    terms, offsets = a.shape[2], _panel_edges(max(cluster.satellite_diameter, 0.25), R)
    nearest = max(2.0, 0.5 / T)  # Beyond it the density of satellites goes as r^2.
    panel, pair = gauss_rule(4 + terms // 4), _pair_arguments(cluster, T, terms + 12)
    harmonics.correct_diagonal(rule[0], rule[1], nearest, offsets, float(R), panel, *pair, a)


def _reach(integral: Integral, rtol: float) -> float:
    """R, or a smaller radius if the cluster is so cold that the rest is below rtol/1000."""
    if integral.cluster.z * integral.T > _COLD[integral.cluster.m]:
        return integral.R
    guess = RadialProposal.guess(integral, 1, integral.R, integral.cluster.m)
    matters = guess.ln_density > guess.ln_density[0] + math.log(1e-4 * rtol * integral.T)
    return integral.R if matters[-1] else math.exp(guess.ln_r[matters][-1])


def _shells(
    cluster: Cluster,
    T: float,
    rule: Floats,
    level: int,
    first: int,
    threads: int = 1,
    wide_R: float = 0.0,
) -> Floats:
    """dK/dR exp(-E_0/T) at the rule's radii, from `first` on, each by the rule up to itself."""
    radii, spacings, count = rule[0], rule[1], rule.shape[1]
    terms = _degrees(cluster, T, level)
    a, sums = np.zeros((count, count, terms)), np.zeros(count)
    harmonics.pair_coefficients(radii, spacings, *_pair_arguments(cluster, T, terms + 4), a)
    if wide_R:
        _correct_diagonal(cluster, T, rule, wide_R, a)
    densities = 4 * math.pi * radii**2 * np.exp((1 / radii - 1) / T)
    weights = densities * spacings

    def add(outermost: Integers) -> None:
        if cluster.m == 3:
            harmonics.triangles(a, weights, outermost, sums)
        else:
            functions, polar = _associated_functions(terms)
            work = np.empty((count, terms, terms)), np.empty((count + 1, len(polar)))
            harmonics.tetrahedra(a, weights, outermost, functions, polar, *work, sums)

    if count - first < _RADII_FOR_THREADS[cluster.m]:
        add(np.arange(first, count))
    else:
        parallel_map(add, np.arange(first, count)[::-1, None].copy(), threads)
    return densities * sums


def ln_shell(cluster: Cluster, T: float, R: float, level: int, anchor: float) -> float:
    """ln(dK/dR) - E_0/T, on the radii that suit a cutoff `anchor`, which is R or very near it.

    The difference of two values on either side of one anchor is as precise as the values are.
    """
    clear = anchor - cluster.satellite_diameter  # Here an inner satellite clears the outer one.
    rule = _radial_rule(
        cluster, T, [1, clear, anchor] if 1 < clear < anchor else [1, anchor], level
    )
    rule = np.append(rule, [[anchor, R], [R - anchor, 0]], axis=1)
    return math.log(abs(_shells(cluster, T, rule, level, rule.shape[1] - 1)[-1]))


def rounding_error(cluster: Cluster, T: float) -> float:
    """The relative error from rounding. The terms are as large as if each pair lay opposite."""
    excess = cluster.ground_state.energy - math.comb(cluster.m, 2) / 2
    return 2e-11 + 2e-17 * math.exp(excess / (cluster.z * T))


def _core_error(cluster: Cluster, T: float, level: int) -> float:
    """About what the edges of the hard cores leave at a level, however well the levels agree.

    It falls as the fourth power of the number of radii, from how often two satellites touch.
    """
    usual, contact = cluster.ground_state.closest_distance, max(cluster.satellite_diameter, 1e-9)
    touching = math.exp((1 / usual - 1 / contact) / (cluster.z * T))
    return 0.5 * touching / LEVELS[cluster.m][level][0] ** 4


def integrate(integral: Integral, effort: Effort) -> Estimate:
    """Raise the level until the error is within `rtol`. A sample is a term, and none is wasted."""
    cluster, T, m = integral.cluster, integral.T, integral.cluster.m
    if not suits_legendre(cluster, T, integral.R):
        raise InputError(f"method legendre handles {LEGENDRE_RANGE} only: use rqmc")
    values: list[float] = []
    samples, error, rounding = 0, math.inf, rounding_error(cluster, T)
    R = _reach(integral, effort.rtol)
    wide_R = R * (max(4, 1 / T) < R)
    for level in range(len(LEVELS[m])):
        rule = _radial_rule(cluster, T, [1, R], level)
        cost = math.comb(rule.shape[1] + m - 1, m) * _degrees(cluster, T, level) ** (m - 2)
        is_spent = samples + cost > effort.max_samples or clock.now() > effort.deadline
        if is_spent and level >= FEWEST_LEVELS:
            break
        shells = _shells(cluster, T, rule, level, 0, effort.threads, wide_R)
        values.append(math.log(abs(rule[1] @ shells)))
        error = max(ladder_error(values), _core_error(cluster, T, level)) + rounding
        samples += cost
        if error <= effort.rtol:
            break
    return Estimate(values[-1] + cluster.ground_energy / T, error, samples, {"efficiency": 1.0})
