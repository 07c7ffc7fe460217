"""Quadrature for three to five satellites, whose angles separate in Legendre polynomials.

If a pair's Boltzmann factor is sum_l (2l + 1) a_l(r, r') P_l(cos gamma), the addition theorem gives
the mean over three directions as

    sum_l (2l + 1) a_l(r_1, r_2) a_l(r_2, r_3) a_l(r_3, r_1),

as for the third virial coefficient. A fourth satellite is put on the polar axis. Its repulsion
mixes the degrees l but not the azimuthal orders, so each term is the trace of a matrix product.
A fifth mixes the orders too, and its polar angle takes a Gauss rule.

That leaves the radii, which share one Gauss rule. The terms cancel more and more as T falls, which
sets the method's range.
"""

import itertools
import math
from functools import lru_cache

import numpy as np

from clustermc.cluster import Cluster
from clustermc.errors import InputError
from clustermc.integrators import LEGENDRE_RANGE, angular_sums, suits_legendre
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
    5: ((3, 3), (4, 4), (5, 5), (6, 6), (8, 7), (10, 8), (13, 9), (17, 11), (22, 13), (28, 15)),
}  # fmt: skip
_COLD = {3: 0.04, 4: 0.07, 5: 0.07}  # In z T. Below it the weight may end short of the cutoff.
_AMPLE = 3e5  # With a smaller budget of terms, every level counts.
#: By m, about what each of the lowest levels misses of a wide cluster: a constant, and one / T^2.
_WIDE_MISSES = {3: ((0, 6e-6), (0, 2e-6)), 4: ((1e-3, 6e-6), (0, 2e-6)), 5: ()}
_RADII_FOR_THREADS = {3: 60, 4: 20, 5: 6}  # With fewer, waking a thread costs more than it saves.


def default_rtol(m: int) -> float:
    """Tolerances that take a fraction of a second."""
    return {3: 1e-7, 4: 1e-5}.get(m, 1e-4)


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
    """What the kernels need for a pair's coefficients, with so many nodes or a few more."""
    nodes += -nodes % 4  # A whole vector takes less time than a part of one.
    usual, work = math.comb(cluster.m, 2) / cluster.ground_state.energy, np.empty((4, nodes))
    return 1 / (cluster.z * T), usual, cluster.satellite_diameter, gauss_rule(nodes), work


@lru_cache(maxsize=64)
def _panel_edges(first: float, count: int) -> Floats:
    """0, and on either side of it `count` distances that grow fourfold from `first`."""
    outwards = first * 4.0 ** np.arange(count)
    return np.concatenate([-outwards[::-1], [0.0], outwards])


def _correct_diagonal(cluster: Cluster, T: float, rule: Floats, R: float, a: Floats) -> None:
    """Make the rule give each radius's integral of a r'^2 dr', by changing a at r' = r.

    Far out, the nodes are too sparse for the ridge that a has there. This is the subtraction of a
    singularity in Nyström's method; the integral itself is taken on panels that narrow towards it.
    """
    terms, first = a.shape[2], max(cluster.satellite_diameter, 0.25)
    offsets = _panel_edges(first, math.ceil(math.log(R / first, 4)) + 1)
    nearest = max(2.0, 0.5 / T)  # Beyond it the density of satellites goes as r^2.
    panel, pair = gauss_rule(4 + terms // 4), _pair_arguments(cluster, T, terms + 12)
    harmonics.correct_diagonal(rule[0], rule[1], nearest, offsets, float(R), panel, *pair, a)


def _wide_from(T: float) -> float:
    """The R beyond which a cluster counts as wide."""
    return max(4, 1 / T)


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
        angular_sums.ADD[cluster.m](a, weights, outermost, sums)

    if count - first < _RADII_FOR_THREADS[cluster.m]:
        add(np.arange(first, count))
    else:
        parallel_map(add, np.arange(first, count)[::-1, None].copy(), threads)
    return densities * sums


def _parts(m: int, level: int) -> list[tuple[int, int, int]]:
    """A level's ln K is a sum of parts: each a sign, a level of the radii and one of the terms.

    The errors of those two nearly add. So five satellites, whose cost rises steeply with both,
    refine each while the other stays rough.
    """
    if m < 5 or not level:
        return [(1, level, level)]
    rough = level // 3
    return [(1, level, rough), (1, rough, level), (-1, rough, rough)]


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


def _core_error(cluster: Cluster, T: float, R: float, level: int) -> float:
    """About what the edges of the hard cores leave at a level, however well the levels agree.

    It falls as the fourth power of the number of radii, from how often two satellites touch, which
    in a wide cluster is seldom. The error of five also swings with the number of terms, too slowly
    for three levels to show it.
    """
    usual, contact = cluster.ground_state.closest_distance, max(cluster.satellite_diameter, 1e-9)
    touching = math.exp((1 / usual - 1 / contact) / (cluster.z * T))
    edges = 0.5 / LEVELS[cluster.m][level][0] ** 4
    if cluster.m == 5:
        return touching * (edges + _degrees(cluster, T, level) ** -4)
    return touching * edges * min(2 * _wide_from(T) / R, 1)


def _first_level(cluster: Cluster, T: float, R: float, rtol: float) -> int:
    """The lowest levels are passed over if the hard cores or a wide R need higher ones anyway."""
    return sum(
        (_wide_from(T) < R and hot + cold / T**2 > rtol)
        or _core_error(cluster, T, R, level + FEWEST_LEVELS - 1) > rtol
        for level, (hot, cold) in enumerate(_WIDE_MISSES[cluster.m])
    )


def integrate(integral: Integral, effort: Effort) -> Estimate:
    """Raise the level until the error is within `rtol`. A sample is a term, and none is wasted."""
    cluster, T, m = integral.cluster, integral.T, integral.cluster.m
    if not suits_legendre(cluster, T, integral.R):
        raise InputError(f"method legendre handles {LEGENDRE_RANGE} only: use rqmc")
    values: list[float] = []
    known: dict[tuple[int, int], float] = {}
    samples, error, rounding = 0, math.inf, rounding_error(cluster, T)
    R = _reach(integral, effort.rtol)
    wide_R = R * (_wide_from(T) < R)
    first = _first_level(cluster, T, R, effort.rtol) if effort.max_samples > _AMPLE else 0
    for level in range(first, len(LEVELS[m])):
        parts, rules, cost = _parts(m, level), {}, 0
        for _, radial, angular in parts:
            if (radial, angular) not in known:
                rules[radial, angular] = rule = _radial_rule(cluster, T, [1, R], radial)
                terms = _degrees(cluster, T, angular) ** (m - 2)
                cost += terms * math.comb(rule.shape[1] + m - 1, m)
        is_spent = samples + cost > effort.max_samples or clock.now() > effort.deadline
        if is_spent and len(values) >= FEWEST_LEVELS:
            break
        for (radial, angular), rule in rules.items():
            shells = _shells(cluster, T, rule, angular, 0, effort.threads, wide_R)
            known[radial, angular] = math.log(abs(rule[1] @ shells))
        values.append(sum(sign * known[radial, angular] for sign, radial, angular in parts))
        error = max(ladder_error(values), _core_error(cluster, T, R, level)) + rounding
        samples += cost
        if error <= effort.rtol:
            break
    ln_K, is_finest = values[-1] + cluster.ground_energy / T, first + len(values) == len(LEVELS[m])
    return Estimate(ln_K, error, samples, {"efficiency": 1.0}, is_finest=is_finest)
