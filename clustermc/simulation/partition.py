"""The result of a walk in N: ln Q(N), and the transition that follows from it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from clustermc.errors import InputError, NotConvergedError
from clustermc.integrators.replicates import jackknife
from clustermc.simulation import transition
from clustermc.simulation.distribution import Distribution
from clustermc.support.arguments.checks import check
from clustermc.support.display.printing import SPECIES_NAMES, column_lines, with_error
from clustermc.support.numerics.arrays import Floats, Integers

_WORST_MISFIT = 0.1


@dataclass(frozen=True, eq=False, repr=False)
class SimulatedCriticalPoint:
    """The critical point of one box, by Ising matching. Its errors are statistical only.

    Attributes:
        mole_fractions: the share of the ions in each of `species`, at the T of the run.
        mixing: s in the ordering variable N - s U/kT.
        misfit: the rms difference between its density and Ising's, over the latter's peak.
        x, density, ising: that variable, scaled to unit variance, and the two densities.
    """

    z: int
    box: float
    T: float
    T_error: float
    rho: float
    rho_error: float
    ln_activity: float
    mixing: float
    misfit: float
    run_T: float
    bond_length: float
    species: tuple[str, ...]
    mole_fractions: Floats
    x: Floats
    density: Floats
    ising: Floats

    def __repr__(self) -> str:
        shares = ", ".join(
            f"{n} {y:.4f}" for n, y in zip(self.species, self.mole_fractions, strict=True)
        )
        return (
            f"Simulated critical point of z = {self.z}, in a box of side {self.box:g}\n"
            f"  Tc    = {with_error(self.T, self.T_error)}\n"
            f"  rho_c = {with_error(self.rho, self.rho_error)}\n"
            f"  from a run at T = {self.run_T:g}; field mixing {self.mixing:.3f}, "
            f"misfit {self.misfit:.1%}\n"
            f"  share of the ions, with bonds up to {self.bond_length:g}: {shares}"
        )


@dataclass(frozen=True)
class SimulatedCoexistence:
    """The mean densities of the two peaks of equal weight, in one box."""

    z: int
    box: float
    T: float
    rho_vapor: float
    rho_vapor_error: float
    rho_liquid: float
    rho_liquid_error: float
    ln_activity: float


@dataclass(frozen=True, eq=False, repr=False)
class PartitionFunction:
    """Q(N) for N = 0 to `max_units` formula units, with errors from independent chains.

    Attributes:
        windows: the lowest and highest N of each.
        histogram: for each chain and N, the sums that `kernels.fluid.columns` describes.
        reference: the guess at ln Q(N + 1) - ln Q(N) under which its steps were recorded.
        ln_K_error: of the association constant that weighs the insertion of a cluster.
        species: for each N, the ions counted in each species.
        round_trips: through each window, by all chains together.
        drift: the difference between the run's halves, in standard errors.
    """

    z: int
    T: float
    box: float
    bond_length: float
    seed: int
    moves: int
    windows: Integers
    histogram: Floats
    reference: Floats
    ln_K_error: float
    species: Floats
    round_trips: Floats
    drift: float
    problem: str | None

    @property
    def converged(self) -> bool:
        """Whether the run met its tolerance and passed its diagnostics."""
        return self.problem is None

    @property
    def max_units(self) -> int:
        """The largest N."""
        return len(self.reference) - 1

    @property
    def rho(self) -> Floats:
        """The density of ions at each N."""
        return np.arange(self.max_units + 1) * (self.z + 1) / self.box**3

    def _estimate(self, T: float, quantity: Callable[[Distribution], Any]) -> tuple[Floats, Floats]:
        ratio = check.positive("T", T) / self.T
        if abs(ratio - 1) > transition.REACH * (1 + 1e-9):
            raise InputError(
                f"T = {T:g} is more than {transition.REACH:.0%} from the run's {self.T:g}, "
                "which is as far as its energy moments carry it"
            )
        return jackknife(
            lambda sums: quantity(Distribution.of(sums, self.reference).at(ratio)), self.histogram
        )

    def ln_Q_at(self, T: float) -> tuple[Floats, Floats]:
        """ln Q and its standard error, at a temperature within 6% of the run's."""
        ln_Q, error = self._estimate(T, lambda distribution: distribution.ln_Q)
        return ln_Q, np.hypot(error, self.ln_K_error * np.arange(len(error)))

    @property
    def ln_Q(self) -> Floats:
        """For each N, with lengths in units of a."""
        return self.ln_Q_at(self.T)[0]

    @property
    def ln_Q_error(self) -> Floats:
        """Its standard error."""
        return self.ln_Q_at(self.T)[1]

    @property
    def energy_cumulants(self) -> Floats:
        """The mean, the variance and the third cumulant of U/kT: a row of each, for each N."""
        return self._estimate(self.T, lambda d: [d.mean, d.variance, d.third])[0]

    @cached_property
    def ising_match(self) -> transition.IsingMatch:
        """The best match within reach, whether or not the run covers it."""
        return transition.match_ising(Distribution.of(self.histogram.sum(axis=0), self.reference))

    def unchecked_critical_point(self) -> SimulatedCriticalPoint:
        """As `critical_point`, for a run that may yet be too short."""
        match = self.ising_match.checked()

        def point(distribution: Distribution) -> list[float]:
            again = transition.match_ising(distribution, match)
            return [again.ratio * self.T, float(again.probabilities @ self.rho)]

        (T, rho), (T_error, rho_error) = (each.tolist() for each in self._estimate(self.T, point))
        counted = self.species.sum(axis=1)
        shares = (match.probabilities * self.rho / np.maximum(counted, 1)) @ self.species
        return SimulatedCriticalPoint(
            *(self.z, self.box, T, T_error, rho, rho_error),
            *(match.ln_activity, match.mixing, match.misfit, self.T, self.bond_length),
            *(
                SPECIES_NAMES[: self.z + 2],
                shares / shares.sum(),
                match.x,
                match.density,
                transition.ISING,
            ),
        )

    def _require_convergence(self) -> None:
        if self.problem:
            raise NotConvergedError(
                f"the run at z = {self.z}, T = {self.T:g} is not converged: {self.problem}"
            )

    def critical_point(self) -> SimulatedCriticalPoint:
        """Match the distribution of N - s U to that of the Ising model.

        Raises:
            NotConvergedError: the run is not converged, too far from Tc, or too low in density.
        """
        self._require_convergence()
        point = self.unchecked_critical_point()
        if point.misfit > _WORST_MISFIT:
            raise NotConvergedError(
                f"the best match misses Ising's distribution by {point.misfit:.0%}: the box is too "
                "small, or there is no critical point near the run's T"
            )
        return point

    def coexistence(self, T: float | None = None) -> SimulatedCoexistence:
        """Vapor and liquid at a T below Tc, within 6% of the run's, which is the default."""
        self._require_convergence()
        T = self.T if T is None else check.positive("T", T)
        self.ln_Q_at(T)  # This checks that T is within reach.
        divide = transition.dividing_N(
            Distribution.of(self.histogram.sum(axis=0), self.reference).at(T / self.T)
        )
        values, errors = self._estimate(T, lambda d: transition.coexisting(d, divide))
        vapor, liquid = (np.array([values[:2], errors[:2]]).T * self.rho[1]).tolist()
        return SimulatedCoexistence(
            self.z, self.box, T, vapor[0], vapor[1], liquid[0], liquid[1], float(values[2])
        )

    def columns(self) -> dict[str, Any]:
        """The numbers for each N."""
        ln_Q, error = self.ln_Q_at(self.T)
        columns = {"N": np.arange(len(ln_Q)), "rho": self.rho, "ln_Q": ln_Q, "ln_Q_error": error}
        names = "energy_mean", "energy_variance", "energy_third_cumulant"
        return columns | dict(zip(names, self.energy_cumulants, strict=True))

    def __repr__(self) -> str:
        lines = [
            f"Q(N) of z = {self.z} at T = {self.T:g}, in a box of side {self.box:g}",
            *column_lines(self.columns(), most_rows=20),
            f"  {len(self.histogram)} chains in each of {len(self.windows)} windows, "
            f"{self.moves:,} moves, "
            f"at least {self.round_trips.min():.0f} round trips in each, drift {self.drift:.1f}",
        ]
        return "\n".join(lines + [f"  NOT CONVERGED: {self.problem}"] * bool(self.problem))
