"""Add the true exclusion zones to finished curves."""

from dataclasses import replace

import numpy as np

from clustermc.regen import splines
from clustermc.regen.assembly import columns
from clustermc.regen.grid import Segment
from clustermc.regen.plan import CurvePlan
from clustermc.regen.tasks import cluster_task
from clustermc.running.runner import Runner
from clustermc.running.tasks import Result
from clustermc.tables import Curve
from clustermc.tables.piecewise import spline_variable
from clustermc.tables.shape import Shape
from clustermc.zones.tabulation import KAPPA

_SPACING, _NEAR_END = 0.02, 0.9


def _segments(curve: Curve) -> list[Segment]:
    """The curve's smooth stretches, with fewer nodes than K has."""
    T, pivots = curve.nodes.T.tolist(), curve.spline.T_pivot.tolist()
    spans = [(T[0], T[-1], pivots[0])]
    if curve.gap is not None:
        spans = [(T[0], T[curve.gap], pivots[0]), (T[curve.gap + 1], T[-1], pivots[-1])]
    segments = [Segment.spanning(*span, _SPACING) for span in spans]
    for each in segments:  # Towards the end of a cutoff, R and U change ever faster.
        if each.T[-1] > _NEAR_END * each.T_pivot:
            middle = each.T_pivot * (1 - np.dot(each.u[-2:], [0.4, 0.6]) ** 2)
            each.T.insert(-1, float(f"{middle:.7g}"))
    return segments


def _assemble(curve: Curve, segments: list[Segment], results: list[Result]) -> Shape:
    nodes, T = columns(results), np.concatenate([segment.T for segment in segments])
    rows, pivots, start = [], [], 0
    for segment in segments:
        stop = start + len(segment.T)
        # A straight line bridges the gap before a second segment.
        bridges = [slice(start - 1, start + 1)] if start else []
        for part in [*bridges, slice(start, stop)]:
            u = spline_variable(T[part], segment.T_pivot)
            rows.append(splines.pieces(u, nodes["parameters"][part]))
            pivots += [segment.T_pivot] * (len(u) - 1)
        start = stop
    return Shape(
        curve.z - curve.m, T, KAPPA, T_pivot=np.array(pivots), spline=np.concatenate(rows), **nodes
    )


def add_shapes(curves: dict[CurvePlan, Curve], runner: Runner) -> None:
    """Give a shape to each curve that is to have one and has none."""
    segments = {p: _segments(c) for p, c in curves.items() if p.shape_rtol and c.shape is None}
    tasks = {}
    for plan, found in segments.items():
        T = [each for segment in found for each in segment.T]
        R = [_radius(curves[plan], each) for each in T]
        tasks[plan] = cluster_task("shape", plan.cluster, plan.seed, plan.shape_rtol, T=T, R=R)
    runner.run(list(tasks.values())[::-1])  # The largest clusters take longest.
    for plan, task in tasks.items():
        shape = _assemble(curves[plan], segments[plan], runner[task]["nodes"])
        curves[plan] = replace(curves[plan], shape=shape)


def _radius(curve: Curve, T: float) -> float:
    """Rounded, so that a library's last bit does not change the task's seed."""
    return 1 + float(f"{curve.R(T) - 1:.6g}")
