"""The critical point, where dp/d rho and d^2p/d rho^2 both vanish.

A coarse scan over T and x finds the hottest unstable states, and Newton's method starts from there.
Both use x, because just below Tc an isotherm can turn back in density.
"""

from dataclasses import dataclass

import numpy as np

from clustermc.support.arrays import Floats
from thermo.errors import NoCriticalPointError, NotConvergedError, OutsideTableError
from thermo.solvers.speciation import Control, Equilibrium, equilibrate, first_guess
from thermo.theory.free_energy import Fluid, FreeEnergy

_SCAN_X = np.geomspace(0.15, 3.3, 16)
_SCAN_T_RATIO = 1.09
_SCAN_ROWS = 11  # Temperatures scanned together.
_HOTTEST_SCAN = 0.09
_DENSEST_SCAN = 0.9  # The share of the volume that the cores exclude.
_DIFFERENCE = 1e-5
_REMEDY = "try radii or cores nearer the standard ones"


def observables(states: Equilibrium) -> Floats:
    """The two `slopes` in x, which vanish at a critical point, and ln rho."""
    return np.vstack([states.slopes("x"), np.log(states.rho)])


@dataclass(frozen=True)
class Critical:
    """The critical state, and jacobian[i, j] = d(`observables`)_i / d(ln T, ln x)_j there."""

    state: Equilibrium
    jacobian: Floats

    @property
    def T(self) -> float:
        """The critical temperature."""
        return float(self.state.energy.T[0])

    @property
    def k0(self) -> float:
        """The k whose locus, (k - 1) p' + rho p'' = 0, arrives at constant density."""
        warming, stretch = self.jacobian[2]
        slope, curvature = self.jacobian[:2] @ [1, -warming / stretch]
        return float(1 - curvature / (slope * stretch**2))

    @property
    def spinodal_amplitude(self) -> float:
        """The limit of |ln(x/x_c)| / sqrt(1 - T/Tc) on the spinodal."""
        return float(np.sqrt(2 * self.jacobian[0, 0] * self.jacobian[2, 1] / self.jacobian[1, 1]))


def neighbourhood(
    fluid: Fluid,
    T: float,
    control: Control,
    ln_value: float,
    ln_rho: Floats,
) -> Equilibrium:
    """Five states: at a point, and a little to either side of it in T and in the control."""
    offsets = _DIFFERENCE * np.array([[0, 1, -1, 0, 0], [0, 0, 0, 1, -1]])
    energy = FreeEnergy(fluid, T * np.exp(offsets[0]))
    return equilibrate(energy, control, ln_value + offsets[1], np.tile(ln_rho, (5, 1)))


def differences(values: Floats) -> Floats:
    """Derivatives in ln T and ln(control), from values on a `neighbourhood` along the last axis."""
    return (values[..., 1::2] - values[..., 2::2]) / (2 * _DIFFERENCE)


def _scan(fluid: Fluid, T: Floats) -> tuple[Floats, Floats]:
    """d mu / d ln x, infinite where there is no state, and ln rho, on a grid of T and x."""
    energy, ln_x = FreeEnergy(fluid, np.repeat(T, len(_SCAN_X))), np.tile(np.log(_SCAN_X), len(T))
    ln_rho = first_guess(energy, "x", ln_x, True)
    for iterations in 4, 8:
        states = equilibrate(energy, "x", ln_x, ln_rho, iterations, 1e-2)
        # Near the pole of the free volume, Newton's steps are small even where there is no state.
        ln_rho, jammed = states.ln_rho, energy.packing(states.ln_rho) > _DENSEST_SCAN
        with np.errstate(all="ignore"):
            slope = states.slopes("x")[0]
        slope = np.where(states.converged & ~jammed & np.isfinite(slope), slope, np.inf)
        # Isotherms colder than one that is unstable need not be waited for.
        unstable = (slope < 0).reshape(len(T), -1).any(axis=1)
        if (states.converged | jammed).reshape(len(T), -1)[np.cumsum(unstable) <= unstable].all():
            break
    return slope.reshape(len(T), -1), ln_rho.reshape(len(T), len(_SCAN_X), -1)


def _hottest_instability(fluid: Fluid) -> tuple[float, float, Floats]:
    """T, ln x and ln rho near the top of the hottest unstable region of the scan."""
    low, high = fluid.T_range
    top = min(high, max(_HOTTEST_SCAN, low * _SCAN_T_RATIO))
    rows = 2 + int(np.log(top / low) / np.log(_SCAN_T_RATIO))
    temperatures = np.geomspace(top, low, rows)
    for first in range(0, rows, _SCAN_ROWS):
        T = temperatures[first : first + _SCAN_ROWS]
        slopes, ln_rho = _scan(fluid, T)
        for row in np.flatnonzero(slopes.min(axis=1) < 0)[:1]:
            column, above = slopes[row].argmin(), max(row - 1, 0)
            # Start where the slope passes zero on the way up to the isotherm above.
            rise = slopes[above, column] - slopes[row, column]
            share = -slopes[row, column] / rise if 0 < rise < np.inf else 0.0
            hot, cold = ln_rho[[above, row], column]
            guess = cold + share * (hot - cold) if share else cold
            return (
                float(T[row] + share * (T[above] - T[row])),
                float(np.log(_SCAN_X[column])),
                guess,
            )
    raise NoCriticalPointError(
        f"there is no critical point for z = {fluid.z} in the table's range, {low:.4g} <= T <= "
        f"{high:.4g}: try smaller radii or cores, or a table with a lower --T-min"
    )


def _newton(fluid: Fluid, T: float, ln_x: float, ln_rho: Floats) -> Critical:
    """Newton's method in ln T and ln x."""
    low, high = fluid.T_range
    low, high = low * (1 + 2 * _DIFFERENCE), high / (1 + 2 * _DIFFERENCE)
    for _ in range(60):
        T = min(max(T, low), high)
        states = neighbourhood(fluid, T, "x", ln_x, ln_rho).checked("the critical point")
        values = observables(states)
        jacobian = differences(values)
        step = np.linalg.lstsq(jacobian[:2], -values[:2, 0], rcond=1e-300)[0]
        if high == T and values[0, 0] < 0:
            raise OutsideTableError(
                f"the critical point lies above T = {high:.4g}, where the constants end: "
                + fluid.remedy
            )
        step /= max(1, abs(step[0]) / 0.06, abs(step[1]) / 0.15)
        ln_rho = states.ln_rho[0] + differences(states.ln_rho.T) @ step
        T, ln_x = T * float(np.exp(step[0])), ln_x + step[1]
        if np.abs(step).max() < 1e-8:
            state = Equilibrium(FreeEnergy(fluid, np.array([T])), ln_rho[None])
            return Critical(state, jacobian)
    raise NotConvergedError(f"the critical point was not reached: {_REMEDY}")


def find_critical(fluid: Fluid) -> Critical:
    """Locate the critical point at the top of the hottest unstable region."""
    critical = _newton(fluid, *_hottest_instability(fluid))
    if (critical.jacobian[[0, 1, 2], [0, 1, 1]] <= 0).any():
        raise NotConvergedError(
            f"the inflection at T = {critical.T:.5g} tops no two-phase region: {_REMEDY}"
        )
    return critical
