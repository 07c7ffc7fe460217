"""The integral equation against a plain solver and our own simulation, to 0.001 in ln gamma."""

import itertools
import warnings

import numpy as np

import clustermc
import thermo
from benchmarks import plain_hnc
from benchmarks.timing import fastest, timed
from clustermc.support.laboratory.units import MOLAR, bjerrum_angstrom
from clustermc.support.numerics.arrays import Floats
from thermo.hnc.grid import grid_for

_BJERRUM, _TOLERANCE = bjerrum_angstrom(298.15, 78.38), 1e-3
#: Charges, diameters, and the molarities at an ionic strength of 1 mol/L.
_CASES = {
    "NaCl": ((1, -1), (4.2, 3.6), (1, 1)),
    "LaCl3": ((3, -1), (8, 3.6), (1 / 6, 1 / 2)),
    "NaCl + CaCl2": ((1, 2, -1), (4.4, 7, 3.6), (1 / 2, 1 / 6, 5 / 6)),
}
_GRIDS = sorted(itertools.product((6, 9, 13, 20, 30, 50, 80), (3, 4, 6, 9)), key=np.prod)


def _ours(charges: Floats, diameters: Floats, molarity: Floats) -> Floats:
    grid_for.cache_clear()
    return thermo.Electrolyte(charges, diameters).state(molarity).ln_gamma


def _plain_seconds(charges: Floats, diameters: Floats, molarity: Floats, true: Floats) -> float:
    """On the smallest grid that meets the tolerance, which a user would not know."""
    for grid in _GRIDS:
        arguments = charges, diameters, molarity * MOLAR, _BJERRUM, *grid
        if np.abs(plain_hnc.ln_gamma(*arguments) - true).max() < _TOLERANCE:
            return min(timed(plain_hnc.ln_gamma, *arguments)[0] for _ in range(3))
    raise RuntimeError("the plain solver misses on every grid")


def run() -> None:
    """Print the leads. Our grid is built anew in every call."""
    warnings.simplefilter("ignore")
    for name, case in _CASES.items():
        charges, diameters, unit = (np.array(each, float) for each in case)
        for strengths in [1e-4], [0.01], [0.1], [1], np.geomspace(1e-4, 2, 50):
            states = np.outer(strengths, unit)
            ours = fastest(_ours, charges, diameters, states)
            pairs = zip(states, _ours(charges, diameters, states), strict=True)
            plain = sum(_plain_seconds(charges, diameters, *pair) for pair in pairs)
            what = "a curve of 50" if len(states) > 1 else f"I = {strengths[0]:g} mol/L"
            print(f"{name}, {what}: {1e3 * ours:.1f} ms, {plain / ours:.1f}x the plain solver")
        thin, usual = (fastest(_ours, charges, diameters, c * unit) for c in (1e-7, 0.1))
        print(f"{name}: 1e-7 mol/L takes {thin / usual:.2f} times as long as 0.1")
    clustermc.simulate_activity(2, 0.3, 0.05, atol=0.1)  # This loads the kernels.
    simulated = timed(clustermc.simulate_activity, 2, 0.3, 0.05, atol=_TOLERANCE)[0]
    grid_for.cache_clear()
    lead = simulated / timed(thermo.IntegralEquation(2).state, 0.3, 0.05)[0]
    print(f"z = 2, T = 0.3, rho = 0.05: the simulation takes {simulated:.1f} s, {lead:.0f}x")
