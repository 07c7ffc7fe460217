"""Compile the annealing on two cores: its cooling here, and its growth in another process."""

import numpy as np

from clustermc.cluster.sizes import BOND_LENGTH
from clustermc.connected.annealing import Population
from clustermc.connected.description import ConnectedCluster
from clustermc.kernels import ahead
from clustermc.kernels.connected import population
from clustermc.kernels.lanes import WIDE


def _lone_cation() -> Population:
    return Population(ConnectedCluster(1, 1, 1.0, BOND_LENGTH, 1.0), WIDE, np.random.default_rng(0))


def compile_growth() -> None:
    """Call the kernels that add an ion."""
    _lone_cation().add_ion(1, 1, 1, population.grow)


def compile_on_two_cores() -> None:
    """Do so if the kernels are not cached."""
    if ahead.needs_compiling("connected/population"):
        code = f"import {__name__} as module; module.compile_growth()"
        with ahead.compiling(code, is_wanted=True) as wait:
            _lone_cation().cool(0.0, 1, [0.1, 0.1], keeps_bonds=True)
            wait()
