"""Which states are simulated, so as to cover a range evenly and stay out of its two phases."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from clustermc.simulation.guesses import near_critical

#: The gas of clusters serves up to this many times Tc, and up to this density.
_COLD_VAPOR = 1.35, 3e-3
_HOTTEST = 25.0  # Beyond it the energy is too small to measure, and the limiting law takes over.
_THINNEST = 1e-7
_OVERHANG = 0.04  # Points are drawn this far past the cold and the dense edge, and put on it.
_LIQUID_SHARE = 4  # One state in so many is cold and dense, where the fluid changes fastest.
_IONS, _HELD_OUT_IONS = 160, (120, 240)


@dataclass(frozen=True)
class Plan:
    """A fluid, and the range from `T_min` to infinite T and from no density to `rho_max`."""

    z: int
    size_ratio: float
    T_min: float
    rho_max: float

    @property
    def hottest(self) -> float:
        """The highest T that is simulated."""
        return max(_HOTTEST, 9 * self.T_min)

    @property
    def hottest_vapor(self) -> float:
        """The T up to which the gas of clusters stands in for the simulation of a thin vapor."""
        return _COLD_VAPOR[0] * near_critical(self.z, self.size_ratio)[0]

    def may_be_two_phase(self, T: float, rho: float) -> bool:
        """Whether a state is inside a rough guess at the coexistence curve."""
        below_Tc, densest = near_critical(self.z, self.size_ratio)
        depth, middle = 1 - T / (1.012 * below_Tc), densest / 3
        if depth <= 0:
            return False
        vapor = middle * math.exp(-9 * math.sqrt(depth / (1 - depth)))
        return vapor < rho < middle + (0.3 + 1.15 * densest) * math.sqrt(depth)

    def has_better_source(self, T: float, rho: float) -> bool:
        """Whether the gas of clusters or a walk near Tc gives a state sooner than fixed N does."""
        below_Tc, densest = near_critical(self.z, self.size_ratio)
        is_cold_vapor = T < self.hottest_vapor and rho < _COLD_VAPOR[1]
        return is_cold_vapor or (T < 1.05 * below_Tc and rho < 0.6 * densest)

    def _anywhere(self, across: float, along: float) -> tuple[float, float]:
        """Even in T^(-1/2) and in rho^(1/5)."""
        coupling = np.interp(across, [0, 1], [self.hottest**-0.5, self.T_min**-0.5])
        root = np.interp(
            along, [0, 1], [min(_THINNEST, self.rho_max / 1e3) ** 0.2, self.rho_max**0.2]
        )
        return coupling**-2, root**5

    def _liquid(self, across: float, along: float) -> tuple[float, float]:
        """Even in 1/T and in rho, in the colder half of the range."""
        return self.T_min * 2 / (1 + min(across, 1)), self.rho_max * min(0.05 + 0.95 * along, 1)

    def states(self, seed: int, held_out: bool) -> Iterator[dict[str, float]]:
        """T, rho, ions and seed of each state, and whether it `walks` in N, without end.

        Those for the fit follow Halton's sequence, so that any number of them is evenly spread,
        and half of them walk. Those held out from it are random, with other numbers of ions.
        """
        from scipy.stats import qmc

        rng = np.random.default_rng([seed, self.z, held_out])
        sequences = [qmc.Halton(2, seed=rng) for _ in range(2)]
        for index in itertools.count():
            is_liquid = index % _LIQUID_SHARE == _LIQUID_SHARE - 1
            place = self._liquid if is_liquid else self._anywhere
            while True:
                point = rng.random(2) if held_out else sequences[is_liquid].random()[0]
                T, rho = place(*point * (1 if held_out else 1 + _OVERHANG))
                T, rho = max(float(f"{T:.4g}"), self.T_min), min(float(f"{rho:.4g}"), self.rho_max)
                if not self.may_be_two_phase(T, rho):
                    break
            if self.has_better_source(T, rho) and not held_out:
                continue
            ions = _HELD_OUT_IONS[(index + index // _LIQUID_SHARE) % 2] if held_out else _IONS
            identity = [seed, self.z, held_out, index, *np.array([T, rho]).view(np.uint64).tolist()]
            yield {
                "walks": held_out or (index + index // _LIQUID_SHARE) % 2 == 0,
                "T": T,
                "rho": rho,
                "ions": (self.z + 1) * round(ions / (self.z + 1)),
                "seed": int(np.random.default_rng(identity).integers(2**31)),
            }
