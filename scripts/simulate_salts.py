#!/usr/bin/env python3
"""Simulate salts in water at 25 °C, to find where the theory of solutions holds."""

import argparse
import itertools
from pathlib import Path

import clustermc
from clustermc.support.sheets.writing import write_rows
from clustermc.support.storage import files
from clustermc.support.terminal.commands import progress_bar

SALTS = (1, 1), (2, 1), (3, 1), (1, 2)  # z and q0
A_ANGSTROM = 3, 4.5, 6, 7.5
MOLARITIES = 0.001, 0.003, 0.01, 0.03, 0.1, 0.2, 0.35, 0.6, 1.0
DENSEST = 0.65  # Reduced. Towards 0.94 hard spheres freeze.
OSMOTIC_ERROR = 0.006  # Relative.


def simulated(z: int, q0: int, a_angstrom: float, molarity: float, seed: int) -> dict[str, float]:
    """One row, or none if it is too dense. A short run shows how large phi is."""
    salt = clustermc.Solution(z=z, q0=q0, a_angstrom=a_angstrom, dielectric=78.38, kelvin=298.15)
    rho = molarity * (z + 1) * salt.litres_per_mole
    if rho > DENSEST:
        return {}
    run = clustermc.simulate(z, salt.T, rho, 192, 1, seed)
    atol = OSMOTIC_ERROR * run.osmotic_coefficient
    run = clustermc.simulate(z, salt.T, rho, 192, 1, seed, osmotic_atol=atol, max_seconds=None)
    if not run.converged:
        raise SystemExit(f"error: {run}")
    names = (
        "T",
        "rho",
        "osmotic_coefficient",
        "osmotic_coefficient_error",
        "energy",
        "energy_error",
        "energy_box_shift",
    )
    row = {
        "z": z,
        "q0": q0,
        "a_angstrom": a_angstrom,
        "molarity": molarity,
        "ions": run.ions,
        "seed": seed,
    }
    return row | {name: float(f"{getattr(run, name):.6g}") for name in names}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", type=Path, help="the CSV file to write or replace")
    output, rows = parser.parse_args().output, list[dict[str, float]]()
    files.check_writable(output, force=True)
    cases = list(itertools.product(SALTS, A_ANGSTROM, MOLARITIES))
    with progress_bar("states") as report:
        for seed, ((z, q0), a_angstrom, molarity) in enumerate(cases):
            rows += filter(None, [simulated(z, q0, a_angstrom, molarity, seed)])
            report(seed + 1, len(cases))
    write_rows([list(rows[0]), *(list(row.values()) for row in rows)], "csv", output, force=True)
