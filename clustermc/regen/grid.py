"""The temperatures at which a curve is computed."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from clustermc.cutoffs.rules import CutoffRule, bjerrum_end
from clustermc.errors import NoCutoffError, NotConvergedError
from clustermc.regen import splines
from clustermc.regen.plan import CurvePlan
from clustermc.support.arguments.spelling import named, use_bjerrum
from clustermc.support.numerics.arrays import Floats
from clustermc.tables.curve import END_MARGIN, ln_vanishing
from clustermc.tables.piecewise import spline_variable

_REACH = 0.97  # Of the temperature at which the minimum ends.
_SPACING = 0.012  # In sqrt(T), at low T.
_LEAST_INTERVALS = 4
_GAP = np.array([2.5e-3, 1e-3])  # Relative, on either side of the corner.
_MOST_NODES = 2000
_MOST_NOISE = 2.0  # In units of the accuracy.


def _rounded(T: Floats) -> list[float]:
    """Rounding keeps the last bit of a library function out of the tasks' seeds."""
    return [float(f"{value:.10g}") for value in T]


@dataclass
class Segment:
    """Nodes over which ln I is a smooth function of `spline_variable(T, T_pivot)`."""

    T_pivot: float
    T: list[float]

    @classmethod
    def spanning(cls, low: float, high: float, T_pivot: float, spacing: float) -> "Segment":
        """Nodes even in sqrt(T), but in ln T at high T, and closer towards the pivot."""
        T = np.geomspace(low, high, 4000)
        position = np.arcsinh(2 * np.sqrt(T)) / 2 + 0.06 * spline_variable(T, T_pivot)
        count = max(math.ceil((position[-1] - position[0]) / spacing), _LEAST_INTERVALS)
        inner = np.interp(np.linspace(position[0], position[-1], count + 1)[1:-1], position, T)
        return cls(T_pivot, [low, *_rounded(inner), high])

    @property
    def u(self) -> Floats:
        """The nodes in the spline's variable."""
        return spline_variable(self.T, self.T_pivot)

    def refine(self, values: Floats, errors: Floats, accuracy: float) -> bool:
        """Halve the intervals that are too long, and return whether there were any.

        One is too long if its error is, or if it so amplifies noise that nobody could tell.
        """
        distance, noise = splines.interpolation_errors(self.u, values, errors)
        coarse = np.flatnonzero(
            (distance - 2.5 * noise > accuracy / 4) | (noise > _MOST_NOISE * accuracy)
        )
        if len(self.T) + len(coarse) > _MOST_NODES:
            raise NotConvergedError(f"{_MOST_NODES} nodes are too few: narrow the range of T")
        middles = (self.u[coarse] + self.u[coarse + 1]) / 2
        self.T = sorted(self.T + _rounded(self.T_pivot * (1 - middles**2)))
        return len(coarse) > 0


class Grid:
    """One segment, or two with a narrow gap where the optimal cutoff passes dK/dR's corner.

    There the cutoff falls abruptly or even jumps, and a straight line bridges the gap.
    """

    def __init__(
        self,
        plan: CurvePlan,
        T_end: float | None = None,
        T_corner: float | None = None,
        continuous: bool = False,
    ) -> None:
        top = min(plan.T_max or math.inf, float(f"{_REACH * T_end:.4g}") if T_end else math.inf)
        self.T_end, rule = T_end, CutoffRule.parse(plan.cutoff)
        pivot = T_end or (rule.value if rule.kind == "inverse" else 4 * top)
        spans = [(plan.T_min, top, pivot)]
        self._m, self.vanishes = plan.cluster.m, rule.kind == "bjerrum"
        if self.vanishes:  # A cluster that is absent throughout the range still gets a few nodes.
            self.T_end = end = bjerrum_end(plan.cluster.m, plan.cluster.z)
            top = min(top, end * (1 - END_MARGIN))
            spans = [(min(plan.T_min, 0.99 * top), top, 2 * end)]
        if T_corner:
            below, above = _GAP if plan.cluster.m <= 4 else 5 * _GAP
            if continuous and plan.cluster.m == 2:  # A mere kink, at a precisely known T.
                below = above = 1e-7
            before, after = _rounded(T_corner * np.array([1 - below, 1 + above]))
            spans = [(plan.T_min, min(top, before), T_corner), (max(plan.T_min, after), top, pivot)]
        spacing = _SPACING / 2 if plan.is_for_fit else _SPACING
        self.segments = [
            Segment.spanning(*span, spacing) for span in spans if span[1] > 1.0005 * span[0]
        ]
        if not self.segments:
            raise NoCutoffError(
                f"the optimal cutoff of {plan.cluster} ends at T = {T_end:.4g}, and cannot be "
                f"tabulated from T = {plan.T_min:g}: lower {named('T_min')}, or {use_bjerrum()}"
            )

    @property
    def T(self) -> list[float]:
        """All the nodes."""
        return [T for segment in self.segments for T in segment.T]

    def parts(self) -> Iterator[tuple[Segment, slice]]:
        """Each segment, and its place among all the nodes."""
        start = 0
        for segment in self.segments:
            part = slice(start, start + len(segment.T))
            start = part.stop
            yield segment, part

    def smooth(self, ln_I: Floats) -> Floats:
        """What the spline is to hold, at the nodes."""
        return ln_I - ln_vanishing(self._m, np.array(self.T), self.T_end) if self.vanishes else ln_I

    def refine(self, ln_I: Floats, errors: Floats, accuracy: float) -> bool:
        """Add nodes where the spline needs them. False if it needs none."""
        values = self.smooth(ln_I)
        added = [each.refine(values[part], errors[part], accuracy) for each, part in self.parts()]
        return any(added)

    def multipole_nodes(self) -> list[float]:
        """Chebyshev points in ln T over the same range.

        Where the cluster vanishes they go on to twice that T, for satellites that lie further out.
        """
        low, span = self.T[0], math.log((2 if self.vanishes else 1) * self.T[-1] / self.T[0])
        angles = np.linspace(0, math.pi, 5 + math.ceil(4 * span))
        return _rounded(low * np.exp(span * (1 - np.cos(angles)) / 2))
