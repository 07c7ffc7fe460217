"""Real salts: many states in one call against a loop over them."""

import numpy as np

import clustermc
from benchmarks.timing import timed

_STATES, _LOOPED = 1000, 25
_CASES = {
    "NaCl, 400 to 800 °C at 2 kbar": (
        {"salt": "NaCl", "a_angstrom": 2.9, "bar": 2000},
        "kelvin",
        673,
        1073,
    ),
    "CaCl2, dielectric constant 10 to 80": (
        {"salt": "CaCl2", "a_angstrom": 4},
        "dielectric",
        10,
        80,
    ),
    "1:1, dielectric constant 2.4 to 38": (
        {"charges": (1, -1), "a_angstrom": 6.3, "bond_length": "bjerrum"},
        "dielectric",
        2.4,
        38,
    ),
}


def run() -> None:
    """Print the lead of one call. The loop is timed on every 40th state."""
    for name, (fixed, varied, low, high) in _CASES.items():
        values = np.geomspace(low, high, _STATES)
        clustermc.salt_constants(**fixed, **{varied: low})  # This loads the kernels.
        whole = timed(clustermc.salt_constants, **fixed, **{varied: values})[0]
        some = values[:: _STATES // _LOOPED]
        loop = np.mean([timed(clustermc.salt_constants, **fixed, **{varied: v})[0] for v in some])
        print(
            f"{name}: {whole:.2f} s, a loop {loop * _STATES:.0f} s: {loop * _STATES / whole:.0f}x"
        )
