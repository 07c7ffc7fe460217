"""The radius of the sphere that stands in for a cluster's exclusion zone.

The true zone is the union of unit balls about the ions in the ground state. Each rule is a power
mean, over directions, of the distance from the cluster's centre to the zone's surface (eqs.
4.11, 4.12 and 4.13 of the paper).
"""

from functools import lru_cache

import numpy as np

from clustermc.support.numerics.arrays import Floats

POWERS = {"angular": 1, "steric": 3, "harmonic": -1}
_AZIMUTHS = (np.arange(2048) + 0.5) * (2 * np.pi / 2048)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)


def exclusion_radius(sites: Floats, rule: str) -> float:
    """The radius for satellites at these unit vectors, in units of a.

    >>> round(exclusion_radius(np.array([[0, 0, 1.0], [0, 0, -1.0]]), "angular"), 12)
    1.25
    """
    return _radius(tuple(sites.ravel()), rule)


@lru_cache(maxsize=64)
def _radius(coordinates: tuple[float, ...], rule: str) -> float:
    sites = np.reshape(coordinates, (-1, 3))
    if len(sites) == 1:  # A dimer is centred between its two ions.
        sites, offset, emerges = np.vstack([sites, -sites]), 0.5, 0.0
    else:  # A satellite's ball emerges from the central one within 60 degrees of its site.
        offset, emerges = 1.0, 0.5
    power, mean = POWERS[rule], 1.0
    for index, site in enumerate(sites):
        # Each ball counts up to the planes midway between its site and the others.
        others = np.delete(sites, index, axis=0)
        across = np.linalg.svd(site[None])[2][1:]
        directions = np.column_stack([np.cos(_AZIMUTHS), np.sin(_AZIMUTHS)]) @ across
        cotangent = (directions @ others.T / (1 - others @ site)).max(axis=1)
        edge = np.maximum(cotangent / np.hypot(1, cotangent), emerges)[:, None]
        along = offset * (edge + (1 - edge) * (_NODES + 1) / 2)
        surface = along + np.sqrt(1 - offset**2 + along**2)
        mean += float(((surface**power - 1) * (1 - edge) @ _WEIGHTS).mean()) / 4
    return float(mean ** (1 / power))
