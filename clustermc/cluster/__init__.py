"""What a cluster is: its ground state, normal modes and low-temperature prefactor."""

from clustermc.cluster.description import Cluster
from clustermc.cluster.ground_state import GroundState, ground_state

__all__ = ["Cluster", "GroundState", "ground_state"]
