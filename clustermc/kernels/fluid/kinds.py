"""The simulation's moves, by name. Weights, step sizes, counters and reports follow from here.

To add one, list it below, write its proposal in `displacements` or `exchanges`, and call that from
`chain.propose`. This module needs no Numba.
"""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Move:
    """A kind of trial move.

    Attributes:
        at_fixed_N, in_walk: how often it is tried in each kind of run, relative to the others.
        largest_step: the bound on its step size, which is tuned; 0 if it has none.
        units: the change in the number of formula units.
        exchanges: what it inserts or removes: a "cluster", or separate "ions".
        highest_z: it is not tried for more highly charged cations.
    """

    name: str
    at_fixed_N: float = 0.0
    in_walk: float = 0.0
    largest_step: float = 0.0
    units: int = 0
    exchanges: str = ""
    highest_z: float = math.inf


MOVES: list[Move] = []


def _listed(move: Move) -> int:
    MOVES.append(move)
    return len(MOVES) - 1


# The kernels know a move by its place in MOVES. They search from the top: the commonest is first.
INSERT_CLUSTER = _listed(Move("cluster insertion", in_walk=1.3, units=1, exchanges="cluster"))
PIVOT = _listed(Move("pivot", at_fixed_N=0.15, in_walk=0.45, largest_step=1.5))
DISPLACE_ANION = _listed(Move("displacement", at_fixed_N=0.3, in_walk=0.25, largest_step=math.inf))
HOP = _listed(Move("hop", at_fixed_N=0.25, in_walk=0.15))
DISPLACE_CATION = _listed(
    Move("cation displacement", at_fixed_N=0.15, in_walk=0.04, largest_step=math.inf)
)
REMOVE_CLUSTER = _listed(Move("cluster removal", in_walk=0.11, units=-1, exchanges="cluster"))
PIVOT_CATION = _listed(
    Move("cation pivot", at_fixed_N=0.1, in_walk=0.45, largest_step=1.5, highest_z=1)
)
TRANSLATE = _listed(
    Move("cluster translation", at_fixed_N=0.1, in_walk=0.03, largest_step=math.inf)
)
ROTATE = _listed(Move("cluster rotation", at_fixed_N=0.05, in_walk=0.004, largest_step=1.5))
INSERT_IONS = _listed(Move("ion insertion", in_walk=0.6, units=1, exchanges="ions"))
REMOVE_IONS = _listed(Move("ion removal", in_walk=0.3, units=-1, exchanges="ions"))

#: The columns of a tally, which has a row for each move.
TRIED, ACCEPTED = range(2)
#: From this z on the liquid is a network of cations that share anions. It relaxes slowly, and only
#: as the cations move, so a walk has these weights in place of the usual ones.
_NETWORK_Z = 6
_IN_NETWORK = {PIVOT: 0.25, DISPLACE_ANION: 0.4, HOP: 0.03, DISPLACE_CATION: 0.14, TRANSLATE: 0.16}


def weights_at_fixed_N(z: int) -> list[float]:
    """How often each move is tried in a run at fixed N."""
    return [move.at_fixed_N * (z <= move.highest_z) for move in MOVES]


def weights_in_walk(z: int, cluster_share: float) -> list[float]:
    """How often each move is tried in a walk that exchanges this share as whole clusters."""
    shares = {"": 1.0, "cluster": cluster_share, "ions": 1 - cluster_share}
    usual = [move.in_walk * shares[move.exchanges] * (z <= move.highest_z) for move in MOVES]
    return [_IN_NETWORK.get(kind, w) if z >= _NETWORK_Z else w for kind, w in enumerate(usual)]


def reverse(kind: int) -> int:
    """The kind of move that undoes this one."""
    move = MOVES[kind]
    undoing = (
        other
        for other, each in enumerate(MOVES)
        if move.units and (each.exchanges, each.units) == (move.exchanges, -move.units)
    )
    return next(undoing, kind)
