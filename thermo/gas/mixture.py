"""Chemical equilibrium of free ions and connected clusters at one temperature.

For a species with n_k ions of each kind and the net charge q, with the activities lambda_k, the
Bjerrum length l, the bond length b and x = kappa b,

    ln rho_s = ln K_s + sum_k n_k ln lambda_k + q^2 l kappa / (2 + 2 x) - mu_s,

after Gillan, Mol. Phys. 49, 421 (1983), who has mu_s = 0. Else it comes from the second virial
coefficients, and the ion atmosphere then feels the same cores: it is that of the mean spherical
approximation, with 1 + x + (1 + 2 x)^(1/2) in place of 2 + 2 x (Waisman and Lebowitz,
J. Chem. Phys. 56, 3086, 1972).

The coefficients' attraction enters in Wertheim's form, J. Stat. Phys. 35, 35 (1984), which
saturates where a plain virial term would make a cold gas collapse. In it a share
X_s = 1 / (1 + sum_t attraction_st rho_t X_t) of each species has no loose partner.

Arrays have a row for each state, and a column for each species.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np

from clustermc.cluster.interactions import Interactions
from clustermc.support.numerics.arrays import Floats
from thermo.common.screening import screening
from thermo.errors import NotConvergedError
from thermo.gas import balance, virial
from thermo.gas.clusters import Clusters
from thermo.solvers.fluid import CLOSE_PACKING

_MOST_STEPS, _TOLERANCE = 2000, 1e-10
#: Beyond this rho b^3, far out of the gas's range, second virial terms would split the cations
#: from the anions. There they keep the strength that they have here, so that a state has values.
_MOST_CROWDED = 0.3
_LONGEST_STEP = 3.0  # In ln X, and in the excess potentials.
_NEAR, _MOST_AHEAD = 0.3, 5.0  # Steps below the first are extrapolated, by up to so many.


def _times(matrices: Floats, rows: Floats) -> Floats:
    return (matrices @ rows[..., None])[..., 0]


def _solved(matrices: Floats, rows: Floats) -> Floats:
    return np.asarray(np.linalg.solve(matrices, rows[..., None])[..., 0], float)


def _secant(step: Floats, last: Floats, moved: Floats, damping: Floats) -> Floats:
    """What the steps to come would add up to, if each shrank as this one has since the `last`.

    This is Anderson's mixing of two steps. It is 0 where they grow: that leads to an unstable gas.
    """
    change = step - last
    share = -(step * change).sum(axis=1) / np.maximum((change**2).sum(axis=1), 1e-300)
    share = share.clip(-1, _MOST_AHEAD) * ((moved * change).sum(axis=1) < 0)
    return share[:, None] * (moved + damping * change)


class Solution(NamedTuple):
    """The mixture in equilibrium."""

    ln_rho: Floats
    ln_activity: Floats  #: Of each kind.
    basis: balance.Basis
    potentials: Floats  #: The excess chemical potentials, in kT.
    ln_X: Floats
    B: virial.Coefficients


@dataclass(frozen=True, eq=False)
class Mixture:
    """Ions and their clusters. Without `second_virial` they feel only the screening."""

    interactions: Interactions
    clusters: Clusters
    second_virial: bool = True

    @cached_property
    def charges(self) -> Floats:
        """Each species' net charge."""
        return (self.clusters.counts @ self.interactions.charges).round(9)

    @cached_property
    def sizes(self) -> Floats:
        """Each species' number of ions."""
        return self.clusters.counts.sum(axis=1)

    @cached_property
    def _second_virial(self) -> virial.SecondVirial:
        return virial.SecondVirial(self.interactions, self.clusters.bond, self.clusters.counts)

    def _coefficients(self, rho: Floats) -> virial.Coefficients:
        if not self.second_virial:
            return virial.Coefficients(*np.zeros((4, len(self.sizes), len(self.sizes))))
        crowding = np.maximum(rho @ self.sizes * self.clusters.bond**3 / _MOST_CROWDED, 1)
        return self._second_virial(self.kappa(rho), 1 / crowding)

    def kappa(self, rho: Floats) -> Floats:
        """The inverse Debye length."""
        return np.sqrt(4 * math.pi * self.interactions.bjerrum * (rho @ self.charges**2))

    def _solvation(self, kappa: Floats) -> Floats:
        """What a unit charge gains from its ion atmosphere, in kT."""
        x = kappa * self.clusters.bond
        beyond = 1 + x + np.sqrt(1 + 2 * x) if self.second_virial else 2 + 2 * x
        return kappa * self.interactions.bjerrum / beyond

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
        lone = rho * np.exp(ln_X)
        total = _times(attraction, lone)
        slopes = attraction * lone[:, None]
        slopes /= 1 + total[..., None]
        return ln_X + np.log1p(total), slopes

    def pressure(self, found: Solution) -> Floats:
        """p / kT."""
        rho, b = np.exp(found.ln_rho), self.clusters.bond
        x = self.kappa(rho) * b
        # This is ln(1 + x) - x + x^2 / (2 + 2 x), without the cancellation.
        screened = x * x * (screening(x, 0)[0] - x / (2 + 2 * x))
        if self.second_virial:
            screened = -4 / 3 * (x / (1 + np.sqrt(1 + 2 * x))) ** 3
        interacting = self._excess(rho, found.ln_X, found.B)[1]
        return rho.sum(axis=1) + interacting + screened / (4 * math.pi * b**3)

    def solve(self, totals: Floats | None, ln_activity: Floats | None = None) -> Solution:
        """The equilibrium at these densities of each kind; or else at these activities of each,
        but for the electric potential, which leaves the mixture neutral.

        The excess potentials are iterated from zero, which leads to the least ionised solution.
        Without repulsion the iteration of a state ends early if it passes close packing.
        """
        counts, ln_K, one = self.clusters.counts, self.clusters.ln_K, np.eye(len(self.sizes))
        if ln_activity is None:
            ln_activity = balance.first_guess(counts, ln_K, cast(Floats, totals))
        ln_lambda, on, basis = ln_activity.copy(), np.arange(len(ln_activity)), None

        def balanced(rows: np.ndarray, basis: balance.Basis | None) -> tuple[Floats, balance.Basis]:
            shifted, guess = ln_K - excess[rows], ln_lambda[rows]
            if totals is None:
                return balance.at_neutrality(counts, self.interactions.charges, shifted, guess)
            return balance.at_totals(counts, shifted, totals[rows], guess, basis)

        excess, ln_X, last, moved = np.zeros((4, len(on), len(ln_K)))
        damping = np.ones((len(on), 1))
        for _ in range(_MOST_STEPS):
            ln_lambda[on], basis = balanced(on, basis)
            ln_rho = ln_K - excess[on] + ln_lambda[on] @ counts.T
            ln_ions = np.logaddexp.reduce(ln_rho + np.log(self.sizes), axis=1)
            ln_surplus = (ln_ions - math.log(CLOSE_PACKING)) if totals is None else 0 * ln_ions
            each = np.exp(ln_rho - np.maximum(ln_surplus, 0)[:, None])
            B, miss = self._coefficients(each), np.zeros_like(each)
            if self.second_virial:
                miss, slopes = self._loose_binding(each, ln_X[on], B.attraction)
                newton = _solved(one * (1 + 1e-6) + slopes, miss)
                ln_X[on] -= np.clip(newton, -_LONGEST_STEP, np.maximum(miss, _LONGEST_STEP))
            step = self._excess(each, ln_X[on], B)[0] - excess[on]
            is_done = np.maximum(np.abs(step), np.abs(miss)).max(axis=1) < _TOLERANCE
            if self.second_virial:  # Newton's method for the repulsion, which would overshoot.
                stiffness = B.repulsion * (each * (ln_surplus <= 0)[:, None])[:, None]
                step = _solved(one + stiffness @ basis.responses(ln_rho)[0], step)
                longest = _LONGEST_STEP + np.abs(excess[on]) / 2
                step /= np.maximum(np.abs(step) / longest, 1).max(axis=1, keepdims=True)
            else:
                is_done |= ln_surplus > 0
            is_near = np.abs(last[on]).max(axis=1) < _NEAR
            turns = (step * last[on]).sum(axis=1) < -0.5 * (last[on] ** 2).sum(axis=1)
            damping[on[turns & ~is_near]] /= 2
            shortcut = is_near[:, None] * _secant(step, last[on], moved[on], damping[on])
            moved[on], last[on] = damping[on] * step + shortcut, step
            excess[on] += moved[on]
            on, basis = on[~is_done], basis.of_states(~is_done)
            if not on.size:
                ln_lambda, basis = balanced(np.arange(len(excess)), None)
                ln_rho = ln_K - excess + ln_lambda @ counts.T
                B = self._coefficients(np.exp(np.minimum(ln_rho, 2)))
                return Solution(ln_rho, ln_lambda, basis, excess, ln_X, B)
        raise NotConvergedError("the gas found no equilibrium: lower the density")

    def responses(self, found: Solution) -> tuple[Floats, Floats]:
        """The derivatives of ln rho and of ln activity in ln K, which runs along the last axis.

        They serve for errors, so the virial coefficients are taken at a fixed kappa.
        """
        rho, one = np.exp(found.ln_rho), np.eye(len(self.sizes))
        kappa = self.kappa(rho)
        B, deepening = found.B, self._solvation(kappa)
        x = kappa * self.clusters.bond
        deepening /= np.sqrt(1 + 2 * x) if self.second_virial else 1 + x  # Its slope in ln kappa.
        deepening = np.outer(deepening, self.charges**2)
        slopes = self._loose_binding(rho, found.ln_X, B.attraction)[1]
        # Each excess potential's derivatives in ln rho.
        by_rho = B.repulsion - deepening[..., None] * self._kappa_slopes(rho)[:, None]
        stiffness = by_rho * rho[:, None] - np.linalg.solve(one * (1 + 1e-6) + slopes, slopes)
        of_rho, of_activity = found.basis.responses(found.ln_rho)
        screened = np.linalg.inv(one + stiffness @ of_rho)
        return of_rho @ screened, of_activity @ screened

    def scarce(self, found: Solution, counts: Floats, ln_K: Floats) -> Floats:
        """The densities that other species would have in this mixture, were they scarce."""
        charges, kappa = counts @ self.interactions.charges, self.kappa(np.exp(found.ln_rho))
        solvation = np.outer(self._solvation(kappa), charges**2)
        return np.exp(np.minimum(ln_K + found.ln_activity @ counts.T + solvation, 100))
