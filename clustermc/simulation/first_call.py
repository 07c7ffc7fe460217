"""Compile a simulation's kernels on two cores: its moves here, and the rest in another process."""

import math

import numpy as np

from clustermc.cluster.sizes import BOND_LENGTH
from clustermc.kernels import ahead
from clustermc.kernels.fluid import kinds
from clustermc.kernels.fluid.chain import Mix, Window
from clustermc.kernels.fluid.exchanges import CANDIDATES
from clustermc.running.resources import Resources
from clustermc.simulation import library
from clustermc.simulation.fluid import PeriodicFluid
from clustermc.simulation.segment import Segment


def _small_segment(z: int, least_units: int) -> tuple[PeriodicFluid, Segment]:
    fluid = PeriodicFluid.checked(z=z, T=0.1, box=8, bond_length=BOND_LENGTH, size_ratio=1)
    weights = kinds.weights_at_fixed_N(z)
    return fluid, Segment(
        fluid,
        state={"units": 1},
        window=Window(least_units, 1, np.zeros(3), np.zeros(3)),
        mix=Mix.of(weights, weights),
        clusters=(np.zeros((CANDIDATES, z, 3)), 0.0),
        rng=np.random.default_rng(0),
    )


def compile_all_but_the_moves(z: int, is_walk: bool) -> None:
    """Call the kernels that measure, and for a walk in N those of its library of clusters."""
    fluid, segment = _small_segment(z, least_units=0 if is_walk else 1)
    segment.measure(in_haste=False)
    if is_walk:
        library.satellites(fluid, 128, np.random.default_rng(0))
        library.one_centre(z, z, 1.0, fluid.T, 2.0, 0.01, Resources.checked(0, threads=1))


def compile_on_two_cores(z: int, is_walk: bool, resources: Resources) -> None:
    """Do so if the moves are not cached, and the run may use a second core of this machine."""
    if not (ahead.needs_compiling("fluid/chain") and resources.has_spare_core):
        return
    code = f"import {__name__} as module; module.compile_all_but_the_moves({z}, {is_walk})"
    with ahead.compiling(code, is_wanted=True) as wait:
        _small_segment(z, least_units=1)[1].move(1, math.inf)
        wait()
