"""Which states are simulated, so as to cover a range evenly and stay out of its two phases."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from clustermc.cluster.ionic_fluid import OfFluid
from clustermc.errors import InputError
from clustermc.simulation.guesses import near_critical
from clustermc.states.table import Outline
from clustermc.support.arguments.spelling import named
from clustermc.support.numerics.arrays import Floats

_COLD_VAPOR = 3e-3  # Up to this density the gas of clusters serves.
_MOST_DRAWS = 1000
_HOTTEST = 25.0  # Beyond it the energy is too small to measure, and the limiting law takes over.
_THINNEST = 1e-7
_OVERHANG = 0.04  # Points are drawn this far past the cold and the dense edge, and put on it.
_LIQUID_SHARE = 4  # One state in so many is cold and dense, where the fluid changes fastest.
_IONS, _HELD_OUT_IONS = 160, (120, 240)


@dataclass(frozen=True)
class Plan(OfFluid):
    """A fluid, and the range from `T_min` to infinite T and from no density to `rho_max`."""

    z: int
    size_ratio: float
    T_min: float
    rho_max: float

    @property
    def outline(self) -> Outline:
        """The hottest T, and a guess at the two phases."""
        return Outline(max(_HOTTEST, 9 * self.T_min), *near_critical(self.z, self.size_ratio))

    def has_better_source(self, T: float, rho: float) -> bool:
        """Whether the gas of clusters or a walk near Tc gives a state sooner than fixed N does."""
        outline = self.outline
        is_cold_vapor = T < outline.hottest_vapor and rho < _COLD_VAPOR
        return is_cold_vapor or (
            T < 1.05 * outline.near_critical_T and rho < 0.6 * outline.liquid_rho
        )

    def _anywhere(self, across: float, along: float) -> tuple[float, float]:
        """Even in T^(-1/2) and in rho^(1/5)."""
        coupling = np.interp(across, [0, 1], [self.outline.hottest**-0.5, self.T_min**-0.5])
        root = np.interp(
            along, [0, 1], [min(_THINNEST, self.rho_max / 1e3) ** 0.2, self.rho_max**0.2]
        )
        return coupling**-2, root**5

    def _liquid(self, across: float, along: float) -> tuple[float, float]:
        """Even in 1/T and in rho, in the colder half of the range."""
        return self.T_min * 2 / (1 + min(across, 1)), self.rho_max * min(0.05 + 0.95 * along, 1)

    def _uniform_state(
        self, is_liquid: bool, draw: Callable[[], Floats]
    ) -> tuple[float, float] | None:
        """T and rho outside the two phases; None if this part of the range seems to have none."""
        place, outline = self._liquid if is_liquid else self._anywhere, self.outline
        for _ in range(_MOST_DRAWS):
            T, rho = place(*draw())
            T, rho = max(float(f"{T:.4g}"), self.T_min), min(float(f"{rho:.4g}"), self.rho_max)
            if not outline.may_be_two_phase(T, rho):
                return T, rho
        return None

    def states(self, seed: int, held_out: bool) -> Iterator[dict[str, float]]:
        """T, rho, ions and seed of each state, and whether it `walks` in N, without end.

        Those for the fit follow Halton's sequence, so that any number of them is evenly spread,
        and half of them walk. Those held out from it are random, with other numbers of ions.
        """
        from scipy.stats import qmc

        rng = np.random.default_rng([seed, self.z, held_out])
        sequences = [qmc.Halton(2, rng=rng) for _ in range(2)]

        def draw() -> Floats:
            return rng.random(2) if held_out else sequences[is_liquid].random()[0] * (1 + _OVERHANG)

        has_liquid, last_found = True, 0
        for index in itertools.count():
            if index > last_found + _MOST_DRAWS:
                raise InputError(f"this range has no state to simulate: raise {named('T_min')}")
            is_liquid = has_liquid and index % _LIQUID_SHARE == _LIQUID_SHARE - 1
            if (state := self._uniform_state(is_liquid, draw)) is None:
                has_liquid = False
                continue
            T, rho = state
            if self.has_better_source(T, rho) and not held_out:
                continue
            last_found = index
            ions = _HELD_OUT_IONS[(index + index // _LIQUID_SHARE) % 2] if held_out else _IONS
            identity = [seed, self.z, held_out, index, *np.array([T, rho]).view(np.uint64).tolist()]
            yield {
                "walks": held_out or (index + index // _LIQUID_SHARE) % 2 == 0,
                "T": T,
                "rho": rho,
                "ions": (self.z + 1) * round(ions / (self.z + 1)),
                "seed": int(np.random.default_rng(identity).integers(2**31)),
            }
