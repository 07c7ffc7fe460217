"""The simulation: time to equal error in the energy, the cost of a move, and round trips in N.

A peer starts in equilibrium and runs once; `simulate` is then asked for the error that it reached,
with its own equilibration and its other measurements included.
"""

import math
import statistics
import warnings

import emcee

import clustermc
from benchmarks.plain_metropolis import FAUNUS, with_faunus, with_plain_metropolis
from benchmarks.timing import timed

_STATE = {"z": 2, "T": 0.11, "rho": 0.08}


def _race() -> None:
    start = clustermc.simulate(**_STATE, ions=240, rtol=3e-3)
    peers = {"plain Metropolis": (with_plain_metropolis, 20_000)}
    if FAUNUS:
        peers["Faunus"] = with_faunus, 10_000
    for name, (peer, sweeps) in peers.items():
        peer(start, 2)  # Compilation is excluded.
        seconds, energies = timed(peer, start, sweeps)
        tau = emcee.autocorr.integrated_time(energies)[0]
        rtol = energies.std() * math.sqrt(tau / sweeps) / abs(energies.mean())
        runs = [timed(clustermc.simulate, **_STATE, ions=240, rtol=rtol, seed=s) for s in range(5)]
        ours, energy = (
            statistics.median(t for t, _ in runs),
            statistics.mean(r.energy for _, r in runs),
        )
        print(
            f"  {name:17} {rtol:.1e} in {seconds:.0f} s ({1e6 * seconds / sweeps / 240:.1f} us a "
            f"move); "
            f"simulate in {ours:.2f} s: {seconds / ours:.0f}x; energies {energies.mean():.4f} and "
            f"{energy:.4f}"
        )


def run() -> None:
    """Print the figures."""
    _race()
    warnings.simplefilter("ignore", clustermc.ConvergenceWarning)
    for ions in 240, 2400:
        seconds, found = timed(
            clustermc.simulate, **_STATE, ions=ions, rtol=1e-9, threads=1, max_seconds=4
        )
        print(
            f"  {ions} ions: {1e6 * seconds / found.moves:.2f} us a move on one thread, "
            f"measurements included"
        )
    for z, T, units in (1, 0.049, 140), (4, 0.0335, 90):
        seconds, walk = timed(
            clustermc.partition_function, z, T, 12, units, 1e-9, windows=1, chains=8, max_seconds=30
        )
        print(
            f"  z = {z}, T = {T}, box 12: {60 * walk.round_trips[0] / seconds:.0f} round trips a "
            f"minute "
            f"between N = 0 and {units} (rho = {walk.rho[-1]:.2f}), tuning included"
        )
