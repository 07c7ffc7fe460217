"""Curves with a vapor side and a liquid side that meet at the critical point.

In tau = sqrt(1 - T/Tc), taken negative on the vapor side, such a curve is analytic through the
critical point. It is traced outwards in steps that are small enough never to fall onto the trivial
root. Very near Tc, where rounding swamps the equations, it is interpolated instead.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from thermo.arguments import Floats
from thermo.errors import NotConvergedError, SupercriticalError
from thermo.solvers.critical import Critical
from thermo.solvers.speciation import Equilibrium
from thermo.theory.free_energy import FreeEnergy

#: (free energy at T twice over, ln rho of vapors then liquids) -> ln rho, and which T converged.
Corrector = Callable[[FreeEnergy, Floats], tuple[Floats, NDArray[np.bool_]]]

_NEAR = 0.006  # The tau of the first solved points.
_STENCIL = 6


class Dome:
    """A curve that grows downwards in T as far as it is asked to."""

    def __init__(self, name: str, critical: Critical, width: float, correct: Corrector) -> None:
        """Near Tc the curve is `width` times as wide as the spinodal."""
        self._name, self._critical, self._correct = name, critical, correct
        self._fluid = critical.state.energy.fluid
        self._slope = width * critical.spinodal_amplitude * critical.state.tangent("x")[0]
        self._tau, self._ln_rho = np.zeros(1), critical.state.ln_rho
        self._step = _NEAR

    def _energy(self, tau: Floats) -> FreeEnergy:
        return FreeEnergy(self._fluid, np.tile(self._critical.T * (1 - tau**2), 2))

    def _predict(self, tau: Floats) -> Floats:
        """Lagrange's formula on the nearest points, for T ln rho, which stays finite at low T."""
        signed = np.append(-tau, tau)
        if len(self._tau) == 1:
            return self._ln_rho + signed[:, None] * self._slope
        size = min(len(self._tau), _STENCIL + 1 if tau.max() < 3 * _NEAR else _STENCIL - 2)
        first = np.clip(
            np.searchsorted(self._tau, signed) - size // 2 - (signed > 0), 0, len(self._tau) - size
        )
        near = first[:, None] + np.arange(size)
        nodes, itself = self._tau[near], np.eye(size, dtype=bool)
        ratios = (signed[:, None] - nodes)[:, None, :] / (
            nodes[:, :, None] - nodes[:, None, :] + itself
        )
        weights = (
            np.where(itself, 1, ratios).prod(axis=2) * (1 - nodes**2) / (1 - signed[:, None] ** 2)
        )
        return np.einsum("pn,pns->ps", weights, self._ln_rho[near])

    def _solve(self, tau: Floats) -> tuple[Floats, Floats]:
        """ln rho, and its distance from the prediction as a share of what is safe."""
        guess = self._predict(tau)
        with np.errstate(all="ignore"):
            ln_rho, converged = self._correct(self._energy(tau), guess)
        moved = np.abs(ln_rho - guess).reshape(2, len(tau), -1).max(axis=(0, 2))
        gap = np.abs(guess[: len(tau)] - guess[len(tau) :]).max(axis=1)
        return ln_rho, np.where(converged, moved / np.minimum(gap / 8, 0.3), np.inf)

    def _lost(self, tau: float) -> NotConvergedError:
        return NotConvergedError(
            f"the {self._name} was lost below T = {self._critical.T * (1 - tau**2):.6g}: "
            "ask for higher temperatures"
        )

    def _extend(self, goal: float) -> None:
        limit = np.sqrt(1 - self._fluid.T_range[0] / self._critical.T)
        while self._tau[-1] < min(max(goal, 3 * _NEAR), limit):
            tau = min(self._tau[-1] + self._step, limit)
            ln_rho, risk = self._solve(np.array([tau]))
            if risk[0] > 1:
                self._step /= 3
                if self._step < 1e-6:
                    self._step = _NEAR
                    raise self._lost(self._tau[-1])
                continue
            self._tau = np.concatenate([[-tau], self._tau, [tau]])
            self._ln_rho = np.vstack([ln_rho[0], self._ln_rho, ln_rho[1]])
            if tau > 2.5 * _NEAR:
                self._step = min(
                    self._step * (1.7 if risk[0] < 0.03 else 1 if risk[0] < 0.3 else 0.7), 0.06
                )

    def at(self, T: Floats) -> tuple[Equilibrium, Equilibrium]:
        """The vapor and the liquid side at each temperature."""
        Tc = self._critical.T
        if T.max() >= Tc:
            raise SupercriticalError(
                f"there is no {self._name} at T = {T.max():.9g}: the fluid is supercritical, "
                f"so choose T below Tc = {Tc:.9g}"
            )
        self._fluid.require(T)
        tau = np.sqrt((Tc - T) / Tc)
        self._extend(tau.max())
        ln_rho, near = np.empty((2, len(T), len(self._slope))), tau < _NEAR
        if near.any():
            ln_rho[:, near] = self._predict(tau[near]).reshape(2, near.sum(), -1)
        if not near.all():
            solved, risk = self._solve(tau[~near])
            if (risk > 1).any():
                raise self._lost(tau[~near][risk > 1].min())
            ln_rho[:, ~near] = solved.reshape(2, len(risk), -1)
        energy = FreeEnergy(self._fluid, T)
        return Equilibrium(energy, ln_rho[0]), Equilibrium(energy, ln_rho[1])
