"""Simulate ln gamma of unequal ions, against which the integral equation's range is tested.

Usage: python scripts/simulate_unequal.py > tests/reference/unequal_ions.csv
"""

import itertools
import math
import warnings

import clustermc

#: For each z, the reduced T of a salt in water at 25 °C with a contact distance of 3 to 5 Å.
TEMPERATURES = {1: (0.42, 0.6), 2: (0.21, 0.3), 3: (0.2, 0.24)}
RATIOS, PACKINGS = (0.25, 2, 4), (0.003, 0.08, 0.25)


def main() -> None:
    """Print a row for each state, with its own seed."""
    print("# From scripts/simulate_unequal.py: clustermc.simulate_activity with 120 ions.")
    print("z,size_ratio,T,rho,seed,ln_gamma,error,converged")
    states = itertools.product((0, 1), TEMPERATURES, RATIOS, PACKINGS)
    for seed, (which, z, ratio, packing) in enumerate(states):
        T, anion = TEMPERATURES[z][which], 2 / (1 + ratio)
        rho = float(f"{packing * (z + 1) / (math.pi / 6 * anion**3 * (ratio**3 + z)):.4g}")
        with warnings.catch_warnings(action="ignore"):
            run = clustermc.simulate_activity(
                z, T, rho, 120, 3e-3, seed, size_ratio=ratio, chains=8, threads=1, max_seconds=25
            )
        values = f"{run.ln_gamma:.4f},{run.ln_gamma_error:.4f},{int(run.converged)}"
        print(f"{z},{ratio},{T},{rho},{seed},{values}", flush=True)


if __name__ == "__main__":
    main()
