"""100,000 states of the reference equation, against the same states of the theory."""

import numpy as np

import thermo
from benchmarks.timing import timed

STATES = 100_000


def run() -> None:
    """Print the time of one call on a new source, at random states up to T = 1."""
    rng = np.random.default_rng(0)
    for z in range(1, 5):
        coldest = thermo.ReferenceFluid(z).T_range[0]
        T, rho = np.exp(rng.uniform(np.log([coldest, 1e-6]), np.log([1, 0.6]), (STATES, 2))).T
        solvation = "modes" if z <= 3 else "shape"
        reference = timed(thermo.ReferenceFluid(z).state, T, rho)[0]
        theory = timed(thermo.Model(z, solvation=solvation, cutoff="bjerrum").state, T, rho)[0]
        print(
            f"z = {z}: fitted {reference:.2f} s, theory {theory:.2f} s: {theory / reference:.1f}x"
        )
