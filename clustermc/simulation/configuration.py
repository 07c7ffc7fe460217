"""A chain's ions, as the text that a task carries and as the kernels' arrays.

Outside the kernels each formula unit's cation comes before its z anions.
"""

import base64

import numpy as np

from clustermc.kernels.fluid import pairs
from clustermc.kernels.lanes import WIDTH, Words
from clustermc.simulation import ewald
from clustermc.simulation.fluid import PeriodicFluid
from clustermc.support.numerics.arrays import Floats, Integers


def _text(coordinates: Integers | Words) -> str:
    return base64.b64encode(coordinates.astype("<i4").tobytes()).decode()


def _coordinates(text: str) -> Words:
    return np.frombuffer(base64.b64decode(text), "<i4").reshape(3, -1)


def _places(ions: pairs.Ions, units: int) -> Integers:
    unit = np.arange(units)[:, None]
    return ions.middle + np.hstack([-1 - unit, ions.z * unit + np.arange(ions.z)]).ravel()


def encoded(shares: Floats) -> str:
    """The text for these positions, given as shares of the box, shape (ions, 3)."""
    return _text(np.round(shares.T * pairs.SPAN).astype(np.int64))


def positions(text: str, box: float) -> Floats:
    """The positions in units of a, from 0 to `box`, shape (ions, 3)."""
    return _coordinates(text).T / pairs.SPAN % 1 * box


def load(fluid: PeriodicFluid, text: str, most_units: int) -> tuple[pairs.Ions, int]:
    """The kernels' arrays, with room for `most_units`, and the present number of units.

    The ions' potentials are left for `pairs.refresh`.
    """
    coordinates = _coordinates(text)
    units = coordinates.shape[1] // (fluid.z + 1)
    middle = (most_units // WIDTH + 1) * WIDTH
    size = middle * (fluid.z + 1)
    ions = pairs.Ions(
        z=fluid.z,
        box=float(fluid.box),
        coupling=1 / (fluid.z * fluid.T),
        cation_diameter=fluid.diameters[0],
        anion_diameter=fluid.diameters[1],
        middle=middle,
        polynomial=ewald.polynomial().astype(np.float32),
        positions=np.zeros((3, size), np.int32),
        charges=np.zeros(size, np.float32),
        potentials=np.zeros(size, np.float32),
    )
    places = _places(ions, units)
    ions.positions[:, places] = coordinates
    ions.charges[places] = np.where(places < middle, fluid.z, -1)
    return ions, units


def saved(ions: pairs.Ions, units: int) -> str:
    """The text for the kernels' present positions."""
    return _text(ions.positions[:, _places(ions, units)])
