"""Multipole amplitudes A_l = 4 pi / (2l + 1) sum_m |Q_lm|^2, for l >= 1 (eq. 3.22).

Satellites lie at unit distance. About the central ion, A_l = sum_ij P_l(cos gamma_ij).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from clustermc.support.numerics.arrays import Floats
from clustermc.tables import Curve

MODES_L_MAX = 2
_NODES, _WEIGHTS = legendre.leggauss(96)
_THIRD = 2 * math.pi / 3


@dataclass(frozen=True)
class DimerMultipoles:
    """About the point of the dimer's axis at which the quadrupole vanishes (eq. 3.32)."""

    z: int
    l_max: int

    def amplitudes(self, T: Floats) -> Floats:
        p, l = 1 / (1 + math.sqrt(self.z)), np.arange(1, self.l_max + 1)[:, None]
        return (self.z * p**l - (p - 1) ** l) ** 2

    def covariance(self, T: float) -> None:
        return None


@dataclass(frozen=True)
class EnsembleMultipoles:
    """The table's Boltzmann averages over non-overlapping satellites."""

    curve: Curve

    def amplitudes(self, T: Floats) -> Floats:
        return self.curve.multipole_amplitudes(T)

    def covariance(self, T: float) -> Floats | None:
        covariance = self.curve.multipole_covariance(T)
        return covariance if covariance.any() else None


@dataclass(frozen=True)
class _Mode:
    """A family of shapes: a weight, the sum of 1/r_ij, and A_1 and A_2, at quadrature nodes."""

    weight: Floats
    repulsion: Floats
    amplitudes: Floats

    @classmethod
    def along(
        cls,
        low: float,
        high: float,
        weight: Callable[[Floats], Floats],
        cosines: Callable[[Floats], list[Floats]],
    ) -> "_Mode":
        """Tabulate a mode whose coordinate runs from `low` to `high`, where cores touch."""
        coordinate = low + (high - low) * (_NODES + 1) / 2
        pairs = np.array(cosines(coordinate))
        satellites = (1 + math.isqrt(1 + 8 * len(pairs))) // 2
        by_pair = np.asarray(legendre.legvander(pairs, MODES_L_MAX), dtype=float)
        amplitudes = satellites + 2 * by_pair.sum(axis=0)[:, 1:]
        return cls(
            _WEIGHTS * weight(coordinate), (1 / np.sqrt(2 - 2 * pairs)).sum(axis=0), amplitudes
        )

    def average(self, zT: Floats) -> Floats:
        """The thermal average of the amplitudes, shape (2, temperatures)."""
        weight = self.weight * np.exp((self.repulsion.min() - self.repulsion) / zT[:, None])
        return (weight @ self.amplitudes).T / weight.sum(axis=1)


def _at_120_degrees(coordinate: Floats) -> Floats:
    return np.full_like(coordinate, -0.5)


#: By m: the trimer's bending; the tetramer's flapping, pendulum and out-of-plane modes.
MODES = {
    2: [_Mode.along(math.pi / 3, math.pi, np.sin, lambda angle: [np.cos(angle)])],
    3: [
        _Mode.along(
            math.pi / 3,
            5 * math.pi / 6,
            lambda angle: np.sin(angle) ** 2,
            lambda angle: [np.cos(angle), np.cos(angle), np.cos(2 * angle)],
        ),
        _Mode.along(
            -math.pi / 3,
            math.pi / 3,
            lambda swing: 1 + 2 * np.cos(2 * swing),
            lambda swing: [np.cos(_THIRD - swing), np.cos(_THIRD + swing), _at_120_degrees(swing)],
        ),
        _Mode.along(
            0,
            math.pi - 2 * math.asin(1 / math.sqrt(3)),
            np.ones_like,
            lambda fold: [_at_120_degrees(fold), _at_120_degrees(fold), (1 - 3 * np.cos(fold)) / 4],
        ),
    ],
}


@dataclass(frozen=True)
class ModeMultipoles:
    """The paper's sum over modes, which counts the tetramer's ground state once in each."""

    m: int
    z: int

    def amplitudes(self, T: Floats) -> Floats:
        return np.sum([mode.average(self.z * T) for mode in MODES[self.m]], axis=0)

    def covariance(self, T: float) -> None:
        return None
