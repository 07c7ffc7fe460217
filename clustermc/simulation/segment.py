"""One stretch of one chain: the task that threads and Dask workers run.

All that a chain is lies in its `state`, which is plain JSON. So a stretch can run anywhere, and its
result is a checkpoint.
"""

import base64
import math
from typing import Any

import numpy as np

from clustermc.cluster import Cluster
from clustermc.integrators import proposal, sobol
from clustermc.integrators.interface import Integral
from clustermc.kernels import transport
from clustermc.kernels.fluid import chain, columns, moves, pairs, structure
from clustermc.simulation import ewald
from clustermc.simulation.fluid import Fluid
from clustermc.support.numerics.arrays import Floats

State = dict[str, Any]
PAIR_BINS = 100
_SWEEPS_BETWEEN_MEASUREMENTS = 4
_SWEEPS_BETWEEN_CLUSTER_COUNTS = 200  # In a walk in N, where few are needed.
_DRAWS_PER_CLUSTER = 8


def library_radius(fluid: Fluid) -> float:
    """The cutoff of the clusters that are inserted whole."""
    return min(2.5, 0.499 * fluid.box)


def _encoded(positions: np.ndarray) -> str:
    return base64.b64encode(positions.astype("<i4").tobytes()).decode()


def _decoded(text: str) -> np.ndarray:
    return np.frombuffer(base64.b64decode(text), "<i4").reshape(3, -1)


def first_state(shares: Floats) -> State:
    """A chain that starts at these positions, given as shares of the box, shape (ions, 3)."""
    whole = np.round(shares.T * pairs.SPAN).astype(np.int64)
    return {"positions": _encoded(whole), "last_end": -1}


def coordinates(state: State, box: float) -> Floats:
    """A chain's positions in units of a, from 0 to `box`, shape (ions, 3)."""
    return _decoded(state["positions"]).T / pairs.SPAN % 1 * box


def load(fluid: Fluid, state: State, most_units: int) -> tuple[pairs.Ions, int]:
    """The kernels' arrays, with room for `most_units`, and the present number of units."""
    positions, size = _decoded(state["positions"]), fluid.z + 1
    count, places = positions.shape[1], -(-max(most_units, 1) * size // pairs.LANES) * pairs.LANES
    ions = pairs.Ions(
        fluid.z,
        fluid.box,
        1 / (fluid.z * fluid.T),
        ewald.polynomial().astype(np.float32),
        np.zeros((3, places), np.int32),
        *np.zeros((2, places), np.float32),
    )
    ions.positions[:, :count] = positions
    ions.charges[:count] = np.where(np.arange(count) % size, -1, fluid.z)
    return ions, count // size


def cluster_library(fluid: Fluid, size: int, rng: np.random.Generator) -> Floats:
    """Satellites of a lone neutral cluster, resampled from the integrator's weighted draws."""
    integral = Integral(Cluster(fluid.z, fluid.z), fluid.T, library_radius(fluid))
    mapping = proposal.fit(integral, rng).mapping
    shift = sobol.random_shifts(1, len(mapping.centre), rng)[0]
    draws = transport.draw(mapping, shift, size * _DRAWS_PER_CLUSTER // transport.BLOCK, True)
    running = np.cumsum(np.exp(draws.ln_weight - mapping.ln_scale))
    picks = np.searchsorted(running, (np.arange(size) + 1 - rng.random(size)) / size * running[-1])
    library = draws.positions[:, :, picks].transpose(2, 0, 1)
    # For three satellites the integrator draws only one of two mirror images.
    return np.ascontiguousarray(library * rng.choice([-1.0, 1.0], (size, 1, 1)))


def move_kit(fluid: Fluid, steps: Any, library: Floats, ln_K: float) -> moves.Moves:
    """The moves' parameters."""
    span = min(1.5, fluid.box / 2 - 1)
    return moves.Moves(np.array(steps), 1.5 * fluid.T, span, library, library_radius(fluid), ln_K)


def new_trial(rng: np.random.Generator) -> moves.Trial:
    """Room for a trial, and a seed for the kernels' random numbers."""
    most = moves.MOST_MEMBERS
    sizes, places, points = (np.zeros(shape, np.int64) for shape in (2, most, (most, 3)))
    return moves.Trial(sizes, places, points, np.zeros(most), rng.integers(2**63, size=1))


def _walk(window: list[int], mix: list[float], bias: Any, reference: Any) -> chain.Walk:
    ln_odds = np.zeros(moves.KINDS)
    for up in moves.INSERT_CLUSTER, moves.INSERT_IONS:
        if mix[up]:
            ln_odds[up] = math.log(mix[up + 1] / mix[up])
            ln_odds[up + 1] = -ln_odds[up]
    cumulative = np.cumsum(mix)
    tries = np.reshape(mix[moves.INSERT_CLUSTER :], (2, 2)).sum(axis=0)[::-1] / cumulative[-1]
    rarity, guesses = 1 / np.maximum(tries, 1e-300), (np.array(bias), np.array(reference))
    return chain.Walk(window[0], window[1], cumulative / cumulative[-1], ln_odds, rarity, *guesses)


def run_segment(
    seed: np.random.SeedSequence,
    threads: int,
    fluid: list[Any],
    state: State,
    window: list[int],
    length: int,
    mix: list[float],
    steps: list[float],
    label: Any,
    bias: Any = (0.0,),
    reference: Any = (0.0,),
    ln_K: float = 0.0,
) -> dict[str, Any]:
    """Make `length` moves, of the kinds in the proportions `mix`, with N inside `window`.

    `label` serves only to give chains that start alike different seeds. Pairs are measured if N is
    fixed. Every array in the result is a sum, and has a row for each N of the window.
    """
    system, rng, (low, high) = Fluid(*fluid), np.random.default_rng(seed), window
    ions, units = load(system, state, high)
    size, library = system.z + 1, np.zeros((1, system.z, 3))
    if mix[moves.INSERT_CLUSTER]:
        library = cluster_library(system, min(max(length // 4096, 8), 64) * 128, rng)
    kit, walk = move_kit(system, steps, library, ln_K), _walk(window, mix, bias, reference)
    trial, counters = new_trial(rng), np.array([units, state["last_end"], 0])
    histogram, tally = np.zeros((high - low + 1, columns.COLUMNS)), np.zeros((moves.KINDS, 2))
    species, pair_counts = np.zeros((len(histogram), size + 1)), np.zeros((3, PAIR_BINS + 1))
    # The parabola must follow the correlations, which are steeper at low T and at high density.
    depth = min(0.25, 3 * system.T) / (1 + 2 * high * size / system.box**3)
    sweeps = _SWEEPS_BETWEEN_MEASUREMENTS if low == high else _SWEEPS_BETWEEN_CLUSTER_COUNTS
    pieces, contacts = max(length // (sweeps * max(high * size, 32)), 1), 0.0

    energy = pairs.total_energy(ions, units * size)  # Afresh, so that rounding cannot build up.
    for count in np.diff(np.arange(pieces + 1) * length // pieces).tolist():
        energy = chain.advance(ions, kit, walk, trial, counters, energy, count, histogram, tally)
        units = int(counters[chain.UNITS])
        structure.count_clusters(ions, units, system.bond_length, species[units - low])
        if low == high:
            contacts += structure.count_pairs(ions, units * size, depth, pair_counts)
    sums = {"histogram": histogram, "species": species, "tally": tally}
    sums["passages"] = counters[chain.PASSAGES]
    if low == high:
        sums |= {"pairs": pair_counts, "contacts": np.array([contacts, pieces])}
    positions = _encoded(ions.positions[:, : units * size])
    new_state = {"positions": positions, "last_end": int(counters[chain.LAST_END])}
    return {"state": new_state, "sums": {name: value.tolist() for name, value in sums.items()}}
