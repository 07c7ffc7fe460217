"""The contact distance from measured pair constants, and the other constants that it predicts."""

import math
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar

from clustermc.cluster.ionic_fluid import asked_for
from clustermc.connected.description import Bond, checked_bond
from clustermc.constants.salt import SaltConstants, constants_in, cumulative, stepwise
from clustermc.errors import FitWarning, InputError
from clustermc.support.arguments import check, limits
from clustermc.support.arguments.spelling import named
from clustermc.support.display.printing import column_lines, printable, with_error
from clustermc.support.display.results import Columns, Result
from clustermc.support.laboratory.ion_pair import IonPair
from clustermc.support.laboratory.solvents import Medium, medium
from clustermc.support.numerics import misfit
from clustermc.support.numerics.arrays import Floats

SCALES = "molar", "molal"
_BOUNDS, _SCAN = (0.5, 50.0), 80  # In angstrom.
_LONE_ERROR, _LEAST_SCATTER = 0.05, 0.01  # In log10 K.
_POOR_RMS = 0.5
_MOST_POINTS = 10_000


@dataclass(frozen=True, eq=False, repr=False)
class AssociationFit(Result):
    """The fitted contact distance, and what follows from it.

    Attributes:
        a_angstrom_error: one standard error, from the scatter of the data or from their errors.
        other_a_angstrom: a second distance that fits about as well, if there is one.
        log10_K: the measured pair constants, on the `scale` of each.
        residuals, rms: of log10 K, measured less fitted.
        constants: every species at the measured states. Their errors include that of the distance.
    """

    name: str
    a_angstrom: float
    a_angstrom_error: float
    other_a_angstrom: float | None
    rms: float
    scale: Any
    log10_K: Floats
    residuals: Floats
    constants: SaltConstants
    notes: tuple[str, ...]

    def fields(self) -> dict[str, Any]:
        return super().fields() | {"constants": self.constants.fields()}

    def _columns(self) -> Columns:
        """A row for each measurement and species. The residual is that of the pair."""
        count = len(self.constants.log10_K)
        own = {name: getattr(self, name) for name in ("a_angstrom", "a_angstrom_error", "rms")}
        columns = self.constants.columns() | {"pair_residual": self.residuals.repeat(count)}
        return (
            {"salt": self.name}
            | own
            | dict.fromkeys(("kelvin", "bar", "dielectric", "density"))
            | columns
        )

    def lines(self, most_rows: int | None = None) -> Iterator[str]:
        count = len(self.log10_K)
        yield (
            f"{self.name or 'Fit'}: a = {with_error(self.a_angstrom, self.a_angstrom_error)} Å, "
            + (
                f"fitted to {count} pair constants with an rms misfit of {self.rms:.2g} in log10 K"
                if count > 1
                else "fitted to one pair constant"
            )
        )
        if count > 1:
            measured = {
                "measured": self.log10_K,
                "scale": self.scale,
                "residual": self.residuals.round(3),
            }
            yield from column_lines(
                self.constants.solvent.columns() | measured, most_rows, digits=5
            )
        yield from (f"  note: {note}" for note in self.notes)
        yield "Predicted: " + self.constants.report(most_rows)


def _measured(log10_K: Any, K: Any) -> Floats:
    if (log10_K is None) == (K is None):
        raise InputError("give exactly one of log10_K and K")
    if K is None:
        return check.array("log10_K", log10_K, -300, 300)
    if (values := check.array("K", K)).min() <= 0:
        raise InputError(f"K must be positive (is it log10 K?), got {values.min():g}")
    return np.log10(values)


def _minima(cost: Callable[[float], float], low: float, high: float) -> list[tuple[float, float]]:
    """Each local minimum between two distances, ends included, as (distance, cost)."""
    grid = np.geomspace(low, high, _SCAN)
    values = np.array([np.inf, *map(cost, grid.tolist()), np.inf])
    found = []
    for i in np.flatnonzero((values[1:-1] < values[:-2]) & (values[1:-1] <= values[2:])).tolist():
        ends = grid[max(i - 1, 0)], grid[min(i + 1, _SCAN - 1)]
        best = minimize_scalar(cost, bounds=ends, method="bounded", options={"xatol": 1e-9})
        found.append((float(best.x), float(best.fun)))
    return found


@dataclass(frozen=True)
class _Model:
    """A salt in its solvent, as a function of the contact distance in angstrom."""

    ions: IonPair
    solvent: Medium
    size_ratio: float
    bond_length: Any
    bond_angstrom: Any

    def bond(self, a: float) -> Bond:
        return checked_bond(self.bond_length, self.bond_angstrom, a, "bjerrum")

    def T(self, a: float) -> Floats:
        return self.solvent.kelvin / self.ions.scales(self.solvent.dielectric, a).kelvin

    def log10_K(self, a: float, largest: int = 2, atol: float = 1e-7, seed: int = 0) -> Any:
        fluid = asked_for(self.ions.z, self.size_ratio)
        return cumulative(self.ions, fluid, a, self.T(a), self.bond(a), largest, atol, seed)[0]

    def bounds(self) -> tuple[float, float]:
        """The distances at which every state has a pair that the integrators take."""
        low, per_angstrom = _BOUNDS[0], self.T(1.0)
        low = max(low, 1.001 * limits.MIN_TEMPERATURE / per_angstrom.min())
        high = min(_BOUNDS[1], limits.MAX_TEMPERATURE / per_angstrom.max())
        if self.bond_angstrom is not None:
            high = min(high, check.positive("bond_angstrom", self.bond_angstrom) / 1.002)
        elif self.bond(1.0) == "bjerrum":
            high = min(high, 0.499 / per_angstrom.max())
        if low >= high:
            raise InputError(f"no contact distance from {low:.2g} Å up gives a pair at every state")
        return low, high


def _with_distance_error(
    constants: SaltConstants,
    model: _Model,
    ends: Floats,
    error: float,
    effort: tuple[int, float, int],
) -> SaltConstants:
    """The constants, with what the error of a adds to theirs. The slopes are between `ends`."""
    below, above = (model.log10_K(float(each), *effort) for each in ends)
    shifts = {each: (above[each] - below[each]) * error / np.ptp(ends) for each in above}
    widened = {
        name: {each: np.hypot(getattr(constants, name)[each], by[each]) for each in by}
        for name, by in (("log10_K_error", shifts), ("log10_K_stepwise_error", stepwise(shifts)))
    }
    return replace(constants, **widened)  # type: ignore[arg-type]


def fit_association(
    charges: Any = None,
    log10_K: Any = None,
    scale: Any = "molar",
    kelvin: Any = None,
    bar: Any = None,
    *,
    K: Any = None,
    log10_K_error: Any = None,
    salt: str | None = None,
    dielectric: Any = None,
    density: Any = None,
    solvent: str | Medium | None = None,
    size_ratio: float = 1.0,
    bond_length: float | str | None = None,
    bond_angstrom: float | None = None,
    largest: int = 4,
    atol: float = 0.005,
    seed: int = 0,
) -> AssociationFit:
    """Fit the contact distance to measured pair constants, by least squares in log10 K.

    Args:
        log10_K, K: the constants of association, in either form: one, or one for each state.
        scale: "molar" for L/mol or "molal" for kg/mol; or a list, with one for each constant.
        log10_K_error: their standard errors. A lone constant without one is taken to have 0.05.
        bond_length: by default "bjerrum", as in conductance work.

    The other arguments are those of `salt_constants`.

    Raises:
        InputError: no distance gives so small or so large a constant.

    Warns:
        FitWarning: two distances fit, or the rms misfit is above 0.5.

    Examples:
        >>> fit = fit_association(salt="LiNO3", log10_K=10.5, dielectric=7.2)
        >>> round(fit.a_angstrom, 2), fit.constants.log10_K_stepwise[2, 1].round(2)
        (2.65, array([3.26]))
    """
    ions, where = IonPair.checked(charges, salt), medium(kelvin, bar, dielectric, density, solvent)
    is_molal = np.vectorize(lambda each: check.choice("scale", str(each), SCALES) == "molal")(scale)
    errors = 1.0 if log10_K_error is None else check.array("log10_K_error", log10_K_error, 1e-12)
    data = {"log10_K": _measured(log10_K, K), "scale": is_molal, "log10_K_error": errors}
    measured, is_molal, errors, *states = map(np.ravel, check.broadcast(**data, **where.columns()))
    if not len(measured) == data["log10_K"].size <= _MOST_POINTS:
        raise InputError(
            f"a fit needs one constant for each state, and at most {_MOST_POINTS:,}: got "
            f"{data['log10_K'].size} for {len(measured)}"
        )
    flat: Columns = dict(zip(where.columns(), states, strict=True))
    where = replace(where, **flat)
    molar = measured
    if is_molal.any():
        molar = measured - np.where(is_molal, np.log10(where.required_density("a molal K")), 0)

    model = _Model(ions, where, size_ratio, bond_length, bond_angstrom)
    low, high = model.bounds()

    def residuals(a: float) -> Floats:
        return molar - model.log10_K(a)[1, 1]

    minima = _minima(lambda a: float(np.sum((residuals(a) / errors) ** 2)), low, high)
    least = min(cost for _, cost in minima)
    floor = _LONE_ERROR if len(measured) == 1 else _LEAST_SCATTER
    best = residuals(min(minima, key=lambda each: each[1])[0]) / errors
    variance = misfit.variance(best, log10_K_error is not None, floor)
    a, *others = (a for a, cost in minima if cost <= least + 4 * variance)
    misses, (below, above) = residuals(a), np.clip(a * np.array([0.9999, 1.0001]), low, high)
    # At an end of the range, or where K turns, the data pull on a in one direction only.
    if (misses > 1e-3).all() or (misses < -1e-3).all():
        raise InputError(
            f"no contact distance from {low:.2g} to {high:.3g} Å gives so "
            f"{'large' if misses[0] > 0 else 'small'} a constant: the nearest, {a:.3g} Å, misses "
            f"log10 K by {np.abs(misses).min():.2g}. Check its direction and its unit, or take "
            f"another {named('bond_length')}"
        )
    slopes = (residuals(above) - residuals(below)) / (above - below) / errors
    error, rms = math.sqrt(variance / max(slopes @ slopes, 1e-12)), math.sqrt(np.mean(misses**2))

    doubts = [f"the fit is poor: it misses log10 K by {rms:.2g} rms"] if rms > _POOR_RMS else []
    if others:
        doubts.append(
            f"two distances fit, {a:.4g} and {others[0]:.4g} Å, since with a fixed bond K has a "
            "minimum in a: the smaller is taken"
        )
    if not low * 1.001 < a < high / 1.001:
        doubts.append(f"a sits at a bound of the range {low:.3g} to {high:.3g} Å")
    for doubt in doubts:
        warnings.warn(f"{salt}: {doubt}" if salt else doubt, FitWarning, stacklevel=2)
    if len(measured) == 1 and log10_K_error is None:
        doubts.append(f"the constant has no error, so one of {_LONE_ERROR:g} in log10 K is assumed")

    constants = constants_in(where, ions, a, size_ratio, model.bond(a), largest, atol, seed)
    step = min(max(error, 0.01 * a), 0.2 * a)  # Wide enough for the slopes to outweigh the noise.
    ends = np.clip([a - step, a + step], low, high)
    return AssociationFit(
        name=printable(str(salt or "")),
        a_angstrom=a,
        a_angstrom_error=error,
        other_a_angstrom=others[0] if others else None,
        rms=rms,
        scale=np.where(is_molal, "molal", "molar"),
        log10_K=measured,
        residuals=misses,
        constants=_with_distance_error(constants, model, ends, error, (largest, atol, seed)),
        notes=tuple(doubts),
    )
