"""Put the results of a curve's tasks together."""

import numpy as np
from numpy.polynomial import chebyshev

from clustermc.expansions.fit import TERMS, fit_polynomial
from clustermc.expansions.pade import pade_table
from clustermc.regen import splines
from clustermc.regen.grid import Grid, Segment
from clustermc.regen.plan import CurvePlan
from clustermc.running.tasks import Result
from clustermc.support.numerics.arrays import Floats
from clustermc.support.storage import tree
from clustermc.tables.curve import Curve, MultipoleAverages, Nodes, PadeRows, Spline
from clustermc.tables.forms import Fit

_FIT_T_MAX = 0.1
_FIT_DEVIATION = 3e-4


def columns(results: list[Result]) -> dict[str, Floats]:
    """Results of one kind, as an array for each field."""
    return {name: np.array([result[name] for result in results]) for name in results[0]}


def _pade_rows(series: Floats, T_max: float) -> PadeRows:
    entries = list(pade_table(series, T_max).values())
    width = max(len(entry.numerator) for entry in entries)

    def padded(coefficients: Floats) -> Floats:
        return np.pad(coefficients, (0, width - len(coefficients)))

    return PadeRows(
        degrees=np.array([(len(e.numerator) - 1, len(e.denominator) - 1) for e in entries]),
        numerators=np.array([padded(entry.numerator) for entry in entries]),
        denominators=np.array([padded(entry.denominator) for entry in entries]),
        poles_in_range=np.array([len(entry.poles) for entry in entries]),
    )


def _fit(plan: CurvePlan, series: Floats, nodes: dict[str, Floats]) -> Fit | None:
    """The fit up to T = 0.1, or as far towards it as a polynomial can follow the nodes."""
    T, I = nodes["T"], np.exp(nodes["ln_I"])
    # A node that is far more precise than was asked would pull the fit away from the others.
    errors = I * np.maximum(nodes["ln_K_error"], plan.accuracy / 4)
    fit = None
    for count in range(int((T <= _FIT_T_MAX).sum()), 2, -1):
        fit = fit_polynomial(series, T[:count], I[:count], errors[:count])
        close = fit.deviation <= max(_FIT_DEVIATION, 3 * plan.accuracy)
        if close or plan.is_for_fit or count <= TERMS + 2:
            break
    return fit


def _spline(grid: Grid, ln_I: Floats, errors: Floats, R: Floats) -> Spline:
    """A spline over each segment, and a straight line over the gap between two."""
    rows, ln_R = [], np.log(R)

    def add(segment: Segment, part: slice, error: Floats) -> None:
        polynomials = (splines.pieces(segment.u, values[part]) for values in (ln_I, ln_R))
        rows.append((np.full(len(error), segment.T_pivot), *polynomials, error))

    for segment, part in grid.parts():
        if part.start:
            gap = slice(part.start - 1, part.start + 1)
            add(Segment(segment.T_pivot, grid.T[gap]), gap, np.abs(np.diff(ln_I[gap])) / 4)
        distance, noise = splines.interpolation_errors(segment.u, ln_I[part], errors[part])
        distance = np.pad(np.maximum(distance - noise, 0), 1)
        # The distance passes through zero here and there, where the true error does not.
        add(segment, part, np.maximum(distance[1:-1], (distance[:-2] + distance[2:]) / 2))
    return Spline(*map(np.concatenate, zip(*rows, strict=True)))


def _multipoles(results: list[Result]) -> MultipoleAverages:
    T, amplitudes, covariance = columns(results).values()
    position = 2 * np.log(T / T[0]) / np.log(T[-1] / T[0]) - 1
    errors = np.sqrt(np.diagonal(covariance, axis1=1, axis2=2))
    return MultipoleAverages(
        T, amplitudes, errors, covariance, chebyshev.chebfit(position, amplitudes, len(T) - 1)
    )


def assemble(
    plan: CurvePlan, grid: Grid, series: Result, nodes: list[Result], multipoles: list[Result]
) -> Curve:
    """A curve, as yet without a posterior."""
    cluster, values, terms = plan.cluster, columns(nodes), np.array(series["series"])
    return Curve(
        m=cluster.m,
        z=int(cluster.z),
        cutoff=plan.cutoff,
        satellite_diameter=cluster.satellite_diameter,
        T_end=grid.T_end,
        sites=cluster.ground_state.sites,
        ln_prefactor_constant=cluster.ln_prefactor_constant,
        prefactor_power=cluster.prefactor_power,
        ground_energy=cluster.ground_energy,
        nodes=tree.to_record(Nodes, values),
        spline=_spline(grid, grid.smooth(values["ln_I"]), values["ln_K_error"], values["R"]),
        series=terms,
        series_exact=series["series_exact"],
        pade=_pade_rows(terms, grid.T[-1]),
        fit=_fit(plan, terms, values),
        multipoles=_multipoles(multipoles) if multipoles else None,
        posterior=None,
    )
