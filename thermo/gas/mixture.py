"""Chemical equilibrium of free ions and connected clusters at one temperature.

The mixture is ideal, but for Debye-Hückel screening of its charged species at the bond length b.
For n cations and m anions, with q = z n - m and x = kappa b,

    ln rho_s = ln K_s + n ln_activity - q y + q^2 kappa / (2 z T (1 + x)),

where y makes it neutral. See Gillan, Mol. Phys. 49, 421 (1983).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from clustermc.support.numerics.arrays import Floats
from thermo.errors import NotConvergedError
from thermo.theory.screening import screening

_MOST_STEPS = 2000
_DIFFERENCE = 1e-6


def _ln_sum(terms: Floats) -> float:
    return float(np.logaddexp.reduce(terms))


def _root(rising: Callable[[float], float], guess: float) -> float:
    """The zero of a function that rises without bound."""
    from scipy.optimize import brentq

    reach = 1e-3
    while not rising(guess - reach) < 0 < rising(guess + reach):
        reach *= 8
        if reach > 1e9:
            raise NotConvergedError("no neutral mixture of these clusters was found")
    return float(brentq(rising, guess - reach, guess + reach, xtol=1e-13, rtol=1e-15))


@dataclass(frozen=True, eq=False)
class Mixture:
    """The species, which include the two free ions, with their constants at T."""

    z: float
    T: float
    bond_length: float
    cations: Floats
    anions: Floats
    ln_K: Floats
    excluded_volume: bool

    @cached_property
    def charges(self) -> Floats:
        """Each species' net charge. One that is zero but for a rounded z counts as zero."""
        charges = self.z * self.cations - self.anions
        return np.where(np.abs(charges) < 1e-3, 0, charges)

    @cached_property
    def sizes(self) -> Floats:
        """Each species' number of ions."""
        return self.cations + self.anions

    @cached_property
    def _pair_volumes(self) -> Floats:
        """What two species exclude, as spheres that hold one of diameter b for each ion."""
        radii = self.bond_length / 2 * np.cbrt(self.sizes)
        return self.excluded_volume * 4 * math.pi / 3 * np.add.outer(radii, radii) ** 3

    def kappa(self, rho: Floats) -> float:
        """The inverse Debye length."""
        return math.sqrt(4 * math.pi * (rho @ self.charges**2) / (self.z * self.T))

    def _solvation(self, rho: Floats) -> float:
        """What a unit charge gains from its ion atmosphere, in kT."""
        kappa = self.kappa(rho)
        return kappa / (2 * self.z * self.T * (1 + kappa * self.bond_length))

    def _excess_potentials(self, rho: Floats) -> Floats:
        return self._pair_volumes @ rho - self.charges**2 * self._solvation(rho)

    def pressure(self, rho: Floats) -> float:
        """p / kT."""
        b = self.bond_length
        x = self.kappa(rho) * b
        # This is ln(1 + x) - x + x^2 / (2 + 2 x), without the cancellation.
        screened = x * x * (float(screening(x, 0)[0]) - x / (2 + 2 * x))
        return float(
            rho.sum() + rho @ self._pair_volumes @ rho / 2 + screened / (4 * math.pi * b**3)
        )

    def _imbalance(self, ln_rho: Floats) -> float:
        """ln of the negative charge over the positive."""
        q = self.charges
        return _ln_sum(ln_rho[q < 0] + np.log(-q[q < 0])) - _ln_sum(
            ln_rho[q > 0] + np.log(q[q > 0])
        )

    def _ideal(
        self, ln_K: Floats, rho: float | None, ln_activity: float, y: float
    ) -> tuple[Floats, float, float]:
        """ln rho, ln_activity and y of the ideal mixture. Given `rho`, the last two are guesses."""

        def neutral(activity: float) -> Floats:
            nonlocal y
            at_zero = ln_K + self.cations * activity
            y = _root(lambda trial: self._imbalance(at_zero - self.charges * trial), y)
            return at_zero - self.charges * y

        if rho is not None:
            ln_sizes = np.log(self.sizes / rho)
            ln_activity = _root(lambda trial: _ln_sum(neutral(trial) + ln_sizes), ln_activity)
        return neutral(ln_activity), ln_activity, y

    def solve(self, rho: float | None, ln_activity: float, densest: float) -> tuple[Floats, float]:
        """ln rho of each species, and ln_activity: at the ion density `rho` if that is given.

        The excess potentials are iterated from zero, which leads to the least ionised solution.
        The iteration ends early if the density passes `densest`.
        """
        excess, y, damping, last = np.zeros(len(self.ln_K)), 0.0, 1.0, np.zeros(len(self.ln_K))
        for _ in range(_MOST_STEPS):
            ln_rho, ln_activity, y = self._ideal(self.ln_K - excess, rho, ln_activity, y)
            ln_surplus = _ln_sum(ln_rho + np.log(self.sizes)) - math.log(densest)
            step = self._excess_potentials(np.exp(ln_rho - max(ln_surplus, 0))) - excess
            if np.abs(step).max() < 1e-10 or (ln_surplus > 0 and not self.excluded_volume):
                return ln_rho, ln_activity
            damping *= 0.5 if step @ last < -0.5 * (last @ last) else 1
            excess, last = excess + damping * step, step
        raise NotConvergedError(f"the gas found no equilibrium at T = {self.T:g}")

    def responses(self, ln_rho: Floats, at_fixed_rho: bool) -> Floats:
        """d(ln rho_s, ln_activity) / d ln K_t, with a column for each t."""
        count, rho = len(ln_rho), np.exp(ln_rho)
        moved = ln_rho + _DIFFERENCE * np.eye(count)
        changes = np.array([self._excess_potentials(np.exp(each)) for each in moved])
        matrix = np.zeros((count + 2, count + 2))  # The last unknowns are ln_activity and y.
        matrix[:count, :count] = (changes - self._excess_potentials(rho)).T / _DIFFERENCE
        matrix[:count] += np.column_stack([np.eye(count), -self.cations, self.charges])
        charged = np.where(self.charges != 0, ln_rho, -np.inf)
        matrix[-1, :count] = self.charges * np.exp(charged - charged.max())
        if at_fixed_rho:
            matrix[-2, :count] = self.sizes * np.exp(ln_rho - ln_rho.max())
        else:
            matrix[-2, -2] = 1
        return np.linalg.inv(matrix)[:-1, :count].astype(float)

    def larger(self, ln_rho: Floats, ln_activity: float, others: "Mixture") -> Floats:
        """ln rho that the species of `others` would have in this mixture, were they scarce."""
        rho = np.exp(ln_rho)
        y = ln_rho[1] + self._excess_potentials(rho)[1]
        solvation = self._solvation(rho) * others.charges**2
        return others.ln_K + others.cations * ln_activity - others.charges * y + solvation

    def beyond(self, rho: Floats) -> float:
        """The density of the ions in clusters beyond the largest species; infinite if unbounded.

        It is a geometric series from the last two sizes of neutral cluster, each with the charged
        ones up to its size. Without two such, the ratio is a rough chance that two centres join.
        """
        ions, neutral = self.sizes * rho, np.unique(self.sizes[self.charges == 0])
        if len(neutral) > 1:
            terms = np.bincount(np.searchsorted(neutral, self.sizes), ions)
            last = terms[len(neutral) - 1]
            ratio = last / max(terms[len(neutral) - 2], 1e-300)
        else:
            centres, z = (self.cations, self.z) if self.z >= 1 else (self.anions, 1 / self.z)
            # Within a factor of 5, this is 2 K_{2,2z} / K_{1,z}^2 of the shipped clusters.
            volume = 4 * math.pi / 3 * self.bond_length**3 * math.exp(0.2 / (self.T * z**0.5))
            last, ratio = ions[centres == centres.max()].sum(), volume * (rho @ centres)
        return float(last * ratio / (1 - ratio)) if ratio < 1 else math.inf
