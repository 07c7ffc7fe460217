"""Quintic splines through a curve's nodes, and their error."""

import math

import numpy as np
from scipy.interpolate import make_interp_spline

from clustermc.support.numerics.arrays import Floats

_DEGREE = 5
_PROBES = np.array([0.25, 0.5, 0.75])


def pieces(u: Floats, values: Floats) -> Floats:
    """The interpolating spline as a polynomial for each interval, shape (intervals, 6, ...)."""
    degree = min(_DEGREE, len(u) - 1)
    # Through six nodes or fewer it is one polynomial. Before SciPy 1.15 an even degree needs these
    # knots spelled out, and before 1.17 a derivative above the degree corrupts memory.
    knots = np.repeat(u[[0, -1]], degree + 1) if degree < _DEGREE else None
    spline = make_interp_spline(u, values, degree, knots)
    rows = np.zeros((len(u) - 1, _DEGREE + 1, *values.shape[1:]))
    for n in range(degree + 1):
        rows[:, n] = spline(u[:-1], n) / math.factorial(n)
    return rows


def interpolation_errors(u: Floats, values: Floats, errors: Floats) -> tuple[Floats, Floats]:
    """For each interval: the spline's distance from one of another degree, and its noise."""
    u, count = u - u[0], len(u)
    offsets = np.diff(u)[:, None] * _PROBES
    probes, degree = u[:-1, None] + offsets, min(_DEGREE, count - 1)
    ours = offsets[..., None] ** np.arange(_DEGREE + 1) @ pieces(u, np.eye(count))
    if count > _DEGREE + 2:
        difference = 2 * (ours - make_interp_spline(u, np.eye(count), _DEGREE + 2)(probes))
    else:  # Too few nodes for a better spline. One degree less is at least four times worse.
        powers = probes[..., None] ** np.arange(degree)[::-1]
        difference = (ours - powers @ np.linalg.pinv(np.vander(u, degree))) / 4
    distance, noise = np.abs(difference @ values), np.sqrt(difference**2 @ errors**2)
    return distance.max(axis=1), noise.max(axis=1)
