"""Chemical equilibrium of free ions and connected clusters at one temperature.

For n cations and m anions, with q = z n - m, the bond length b and x = kappa b,

    ln rho_s = ln K_s + n ln_activity - q y + q^2 kappa / (2 z T (1 + x)) - mu_s,

where y makes the mixture neutral: Gillan, Mol. Phys. 49, 421 (1983). mu_s is 0, or comes from the
second virial coefficients. Their attraction enters in Wertheim's form, J. Stat. Phys. 35, 35
(1984), which saturates where a plain virial term would make a cold gas collapse. In it a share
X_s = 1 / (1 + sum_t attraction_st rho_t X_t) of each species has no loose partner.

Arrays have a row for each state, and a column for each species.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from clustermc.cluster.ionic_fluid import IonicFluid
from clustermc.support.numerics.arrays import Floats
from thermo.errors import NotConvergedError
from thermo.gas import virial
from thermo.theory.screening import screening

#: What the species feel of each other beside screening.
Interaction = Literal["none", "excluded volume", "second virial"]

_MOST_STEPS = 2000
#: Beyond this rho b^3, far out of the gas's range, second virial terms would split the cations
#: from the anions. There they keep the strength that they have here, so that a state has values.
_MOST_CROWDED = 0.3
_LONGEST_STEP = 3.0  # In ln X, and in the excess potentials.


def _ln_sum(terms: Floats) -> tuple[Floats, Floats]:
    """ln of the sum of exp(terms) along each row, and each term's share of it."""
    top = terms.max(axis=1, keepdims=True)
    weights = np.exp(terms - top)
    total = weights.sum(axis=1, keepdims=True)
    return (top + np.log(total))[:, 0], weights / total


def _times(matrices: Floats, rows: Floats) -> Floats:
    return (matrices @ rows[..., None])[..., 0]


def _solved(matrices: Floats, rows: Floats) -> Floats:
    return np.asarray(np.linalg.solve(matrices, rows[..., None])[..., 0], float)


def _roots(rising: Callable[[Floats], tuple[Floats, Floats]], x: Floats) -> Floats:
    """The zeros of rising functions, by Newton's method in brackets. It ends on a call there."""
    low, high = np.full(len(x), -1e9), np.full(len(x), 1e9)
    for _ in range(200):
        value, slope = rising(x)
        low, high = np.where(value < 0, x, low), np.where(value < 0, high, x)
        newton = x - value / slope
        if (is_met := np.abs(newton - x) < 1e-12 + 4e-15 * np.abs(x)).all():
            return x
        x = np.where(is_met | ((low < newton) & (newton < high)), newton, (low + high) / 2)
    raise NotConvergedError("no neutral mixture of these clusters was found")


class Solution(NamedTuple):
    """The mixture in equilibrium."""

    ln_rho: Floats
    ln_activity: Floats
    y: Floats
    potentials: Floats  #: The excess chemical potentials, in kT.
    ln_X: Floats


@dataclass(frozen=True, eq=False)
class Mixture:
    """The species, which begin with the free cation and anion, with their constants at T."""

    fluid: IonicFluid
    T: float
    bond_length: float
    cations: Floats
    anions: Floats
    ln_K: Floats
    interaction: Interaction

    @cached_property
    def charges(self) -> Floats:
        """Each species' net charge. One that is zero but for a rounded z counts as zero."""
        charges = self.fluid.z * self.cations - self.anions
        return np.where(np.abs(charges) < 1e-3, 0, charges)

    @cached_property
    def sizes(self) -> Floats:
        """Each species' number of ions."""
        return self.cations + self.anions

    @cached_property
    def _second_virial(self) -> virial.SecondVirial:
        return virial.SecondVirial(self.fluid, self.T, self.bond_length, self.cations, self.anions)

    def _coefficients(self, rho: Floats) -> virial.Coefficients:
        if self.interaction == "second virial":
            crowding = np.maximum(rho @ self.sizes * self.bond_length**3 / _MOST_CROWDED, 1)
            return self._second_virial(self.kappa(rho), 1 / crowding)
        volumes = virial.spheres(self.bond_length, self.sizes)
        zero = np.zeros_like(volumes)
        return virial.Coefficients(
            zero if self.interaction == "none" else volumes, zero, zero, zero
        )

    def kappa(self, rho: Floats) -> Floats:
        """The inverse Debye length."""
        return np.sqrt(4 * math.pi * (rho @ self.charges**2) / (self.fluid.z * self.T))

    def _solvation(self, kappa: Floats) -> Floats:
        """What a unit charge gains from its ion atmosphere, in kT."""
        return kappa / (2 * self.fluid.z * self.T * (1 + kappa * self.bond_length))

    def _kappa_slopes(self, rho: Floats) -> Floats:
        """d ln kappa / d rho_s."""
        return self.charges**2 / np.maximum(2 * rho @ self.charges**2, 1e-300)[:, None]

    def _excess(self, rho: Floats, ln_X: Floats, B: virial.Coefficients) -> tuple[Floats, Floats]:
        """The excess potentials, and what the interaction adds to p / kT."""
        lone = rho * np.exp(ln_X)
        repelled = _times(B.repulsion, rho)
        # The derivative of the free energy in ln kappa, through the coefficients.
        rise = rho * _times(B.repulsion_slope, rho) - lone * _times(B.attraction_slope, lone)
        rise = rise.sum(axis=1, keepdims=True) / 2
        solvation = self.charges**2 * self._solvation(self.kappa(rho))[:, None]
        potentials = repelled + ln_X + rise * self._kappa_slopes(rho) - solvation
        return potentials, ((rho * (repelled + np.expm1(ln_X))).sum(axis=1) + rise[:, 0]) / 2

    def _loose_binding(
        self, rho: Floats, ln_X: Floats, attraction: Floats
    ) -> tuple[Floats, Floats]:
        """How far ln X misses its equation, and the derivatives of that miss in ln (rho X)."""
        partners = attraction * (rho * np.exp(ln_X))[:, None]
        total = partners.sum(axis=2)
        return ln_X + np.log1p(total), partners / (1 + total[..., None])

    def pressure(self, found: Solution) -> Floats:
        """p / kT."""
        rho, b = np.exp(found.ln_rho), self.bond_length
        x = self.kappa(rho) * b
        # This is ln(1 + x) - x + x^2 / (2 + 2 x), without the cancellation.
        screened = x * x * (screening(x, 0)[0] - x / (2 + 2 * x))
        interacting = self._excess(rho, found.ln_X, self._coefficients(rho))[1]
        return rho.sum(axis=1) + interacting + screened / (4 * math.pi * b**3)

    def _ideal(
        self, ln_K: Floats, rho: Floats | None, ln_activity: Floats, y: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """ln rho, ln_activity and y of the ideal mixture. Given `rho`, the last two are guesses."""
        q, n, ln_sizes = self.charges, self.cations, np.log(self.sizes)
        signs = [np.where(side, np.log(np.abs(q) + 1e-300), -np.inf) for side in (q < 0, q > 0)]
        ln_rho, excess_share = ln_K, ln_K

        def imbalance(trial: Floats) -> tuple[Floats, Floats]:
            """ln of the negative charge over the positive."""
            nonlocal ln_rho, excess_share
            ln_rho = ln_K + n * ln_activity[:, None] - q * trial[:, None]
            (negative, of_negative), (positive, of_positive) = (_ln_sum(ln_rho + s) for s in signs)
            excess_share = of_positive - of_negative
            return negative - positive, excess_share @ q

        def surplus(trial: Floats) -> tuple[Floats, Floats]:
            """ln of the neutral mixture's density over the one that is wanted."""
            nonlocal ln_activity, y
            ln_activity = trial
            y = _roots(imbalance, y)
            ln_total, shares = _ln_sum(ln_rho + ln_sizes)
            y_slope = (excess_share @ n) / (excess_share @ q)
            return ln_total - ln_wanted, shares @ n - y_slope * (shares @ q)

        if rho is None:
            y = _roots(imbalance, y)
        else:
            ln_wanted = np.log(rho)
            _roots(surplus, ln_activity)
        return ln_rho, ln_activity, y

    def _ideal_responses(self, ln_rho: Floats, at_fixed_rho: bool) -> Floats:
        """d (ln rho_s, ln_activity) / d ln K_t of the ideal mixture, with t along the last axis."""
        count, (n, q) = len(self.ln_K), (self.cations, self.charges)
        neutrality = q * _ln_sum(np.where(q != 0, ln_rho, -np.inf))[1]
        density = self.sizes * _ln_sum(ln_rho)[1] * at_fixed_rho
        conditions = np.stack([density, neutrality], axis=1)
        levers = np.column_stack([n, -q])  # What ln_activity and y do to ln rho.
        matrix = conditions @ levers + np.diag([not at_fixed_rho, 0])
        moves = -np.linalg.solve(matrix, conditions)
        return np.concatenate([np.eye(count) + levers @ moves, moves[:, :1]], axis=1)

    def solve(
        self, rho: Floats | None, ln_activity: Floats, densest: float, tolerance: float = 1e-10
    ) -> Solution:
        """The equilibrium at each ion density, if those are given, and else at each activity.

        The excess potentials are iterated from zero, which leads to the least ionised solution.
        Without repulsion the iteration of a state ends early if its density passes `densest`.
        """
        shape, one = (len(ln_activity), len(self.ln_K)), np.eye(len(self.ln_K))
        ln_rho, excess, ln_X, last = np.zeros((4, *shape))
        ln_activity, y, damping = ln_activity.copy(), np.zeros(shape[0]), np.ones((shape[0], 1))
        on = np.arange(shape[0])
        for _ in range(_MOST_STEPS):
            ln_rho[on], ln_activity[on], y[on] = self._ideal(
                self.ln_K - excess[on], None if rho is None else rho[on], ln_activity[on], y[on]
            )
            ln_surplus = _ln_sum(ln_rho[on] + np.log(self.sizes))[0] - math.log(densest)
            each = np.exp(ln_rho[on] - np.maximum(ln_surplus, 0)[:, None])
            B, miss = self._coefficients(each), np.zeros_like(each)
            if self.interaction == "second virial":
                miss, slopes = self._loose_binding(each, ln_X[on], B.attraction)
                newton = _solved(one * (1 + 1e-6) + slopes, miss)
                ln_X[on] -= np.clip(newton, -_LONGEST_STEP, np.maximum(miss, _LONGEST_STEP))
            step = self._excess(each, ln_X[on], B)[0] - excess[on]
            is_done = np.maximum(np.abs(step), np.abs(miss)).max(axis=1) < tolerance
            if self.interaction == "none":
                is_done |= ln_surplus > 0
            else:  # Newton's method for the repulsion, which alone would overshoot.
                ideal = self._ideal_responses(ln_rho[on], rho is not None)[:, :-1]
                stiffness = B.repulsion * each[:, None] * (ln_surplus <= 0)[:, None, None]
                step = _solved(one + stiffness @ ideal, step)
                longest = _LONGEST_STEP + np.abs(excess[on]) / 2
                step /= np.maximum(np.abs(step) / longest, 1).max(axis=1, keepdims=True)
            turns = (step * last[on]).sum(axis=1) < -0.5 * (last[on] ** 2).sum(axis=1)
            damping[on[turns]] /= 2
            excess[on], last[on] = excess[on] + damping[on] * step, step
            if not (on := on[~is_done]).size:
                return Solution(ln_rho, ln_activity, y, excess, ln_X)
        raise NotConvergedError(f"the gas found no equilibrium at T = {self.T:g}")

    def responses(self, found: Solution, at_fixed_rho: bool) -> Floats:
        """d (ln rho_s, ln_activity) / d ln K_t, with t along the last axis.

        They serve for errors, so the virial coefficients are taken at a fixed kappa.
        """
        rho, one = np.exp(found.ln_rho), np.eye(len(self.ln_K))
        kappa = self.kappa(rho)
        B, deepening = self._coefficients(rho), self._solvation(kappa)
        deepening = np.outer(deepening / (1 + kappa * self.bond_length), self.charges**2)
        slopes = self._loose_binding(rho, found.ln_X, B.attraction)[1]
        # Each excess potential's derivatives in ln rho.
        by_rho = B.repulsion - deepening[..., None] * self._kappa_slopes(rho)[:, None]
        stiffness = by_rho * rho[:, None] - np.linalg.solve(one * (1 + 1e-6) + slopes, slopes)
        ideal = self._ideal_responses(found.ln_rho, at_fixed_rho)
        return ideal @ np.linalg.inv(one + stiffness @ ideal[:, :-1])

    def larger(self, found: Solution, others: "Mixture") -> Floats:
        """ln rho that the species of `others` would have in this mixture, were they scarce."""
        solvation = np.outer(self._solvation(self.kappa(np.exp(found.ln_rho))), others.charges**2)
        activities = np.outer(found.ln_activity, others.cations) - np.outer(found.y, others.charges)
        return others.ln_K + activities + solvation

    def beyond(self, rho: Floats) -> Floats:
        """The density of the ions in clusters beyond the largest species; infinite if unbounded.

        It is a geometric series from the last two sizes of neutral cluster, each with the charged
        ones up to its size. Without two such, the ratio is a rough chance that two centres join.
        """
        ions, neutral = self.sizes * rho, np.unique(self.sizes[self.charges == 0])
        if len(neutral) > 1:
            group = np.searchsorted(neutral, self.sizes)
            last, before = (ions @ (group == len(neutral) - k) for k in (1, 2))
            ratio = last / np.maximum(before, 1e-300)
        else:
            z = self.fluid.z
            centres, z = (self.cations, z) if z >= 1 else (self.anions, 1 / z)
            # Within a factor of 5, this is 2 K_{2,2z} / K_{1,z}^2 of the shipped clusters.
            volume = 4 * math.pi / 3 * self.bond_length**3 * math.exp(0.2 / (self.T * z**0.5))
            last, ratio = ions @ (centres == centres.max()), volume * (rho @ centres)
        return np.where(ratio < 1, last * ratio / np.maximum(1 - ratio, 1e-300), np.inf)
