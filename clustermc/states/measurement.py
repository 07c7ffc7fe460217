"""One state's energy, pressure, heat capacity and activity: the task that a gathering repeats."""

import numpy as np

from clustermc.cluster.sizes import BOND_LENGTH
from clustermc.errors import NotConvergedError
from clustermc.integrators.replicates import jackknife, standard_error
from clustermc.kernels.fluid import kinds
from clustermc.kernels.fluid.columns import ENERGY, SQUARE, VISITS
from clustermc.running.resources import Resources
from clustermc.running.tasks import Result
from clustermc.simulation.activity import ln_gamma_in_box, walk_about
from clustermc.simulation.averages import energy_and_osmotic
from clustermc.simulation.canonical import Judge, checked_state, sampled
from clustermc.simulation.chains import Chains
from clustermc.simulation.partition import PartitionFunction
from clustermc.support.numerics.arrays import Floats

_CHAINS = 8
_WALK_PATIENCE = 3.5
_LN_GAMMA_ERROR = 0.003  # A walk stops at this, or else at twice the usual moves.
_LEAST_FOR_WALK = 1e6  # With fewer usual moves it would hardly finish its tuning.
#: In a liquid these moves take most of the time and do little, so they are tried less often.
_LIQUID, _IN_LIQUID = 0.2, {kinds.HOP: 0.08, kinds.TRANSLATE: 0.015, kinds.ROTATE: 0.005}


def _activity(running: Chains, moves: float) -> Result:
    """ln gamma in the box and its error, by a walk from the chains' states; nothing if it fails."""
    fluid, units = running.fluid, running.windows[0][0]

    def error_ratio(run: PartitionFunction) -> float:
        return min(ln_gamma_in_box(fluid, units, run)[1] / _LN_GAMMA_ERROR, 2 * moves / run.moves)

    try:
        run = walk_about(fluid, units, _CHAINS, running.resources, running.states[0]).run(
            error_ratio, "ln gamma", _WALK_PATIENCE * moves
        )
    except NotConvergedError:  # The state is then stored as one whose ln gamma is unknown.
        return {}
    if run.problem:
        return {}
    return dict(
        zip(("ln_gamma", "ln_gamma_error"), ln_gamma_in_box(fluid, units, run), strict=True)
    )


def measure(
    seed: np.random.SeedSequence,
    threads: int,
    *,
    z: int,
    size_ratio: float,
    state: dict[str, float],
    moves: float,
    most_moves: float,
) -> Result:
    """Make `moves` to `most_moves` moves at fixed N, and then walk in N if the state `walks`.

    The values are the box's own, for each ion. `box_shift` is what the box adds to the energy and
    to ln gamma by Debye-Hückel theory, and three times what it adds to the osmotic coefficient.
    The state has a seed of its own, so that the file can name it.
    """
    fluid, units = checked_state(
        z, state["rho"], state["ions"], T=state["T"], bond_length=BOND_LENGTH, size_ratio=size_ratio
    )
    ions, resources = units * (z + 1), Resources.checked(seed=int(state["seed"]), threads=threads)
    running = Chains(fluid, [[units, units]], _CHAINS, resources)
    rarer = _IN_LIQUID if state["rho"] > _LIQUID else {}
    weights = [rarer.get(kind, usual) for kind, usual in enumerate(kinds.weights_at_fixed_N(z))]
    sums, _, problem = sampled(running, Judge(ions), weights, moves, most_moves)

    def variance(row: Floats) -> Floats:
        return (row[SQUARE] / row[VISITS] - (row[ENERGY] / row[VISITS]) ** 2) / ions

    energy, osmotic = energy_and_osmotic(sums, ions)
    heat_capacity, heat_capacity_error = jackknife(variance, sums["histogram"][:, 0])
    found = {
        "moves": running.total_moves,
        "converged": problem is None,
        "box_shift": fluid.box_energy(units) / ions,
        "energy": float(energy.mean()),
        "energy_error": standard_error(energy),
        "osmotic_coefficient": float(osmotic.mean()),
        "osmotic_coefficient_error": standard_error(osmotic),
        "heat_capacity": float(heat_capacity),
        "heat_capacity_error": float(heat_capacity_error),
    }
    can_walk = state["walks"] and problem is None
    return found | (_activity(running, max(moves, _LEAST_FOR_WALK)) if can_walk else {})
