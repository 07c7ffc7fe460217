"""A salt's parameters in the integral equation, from its activity and osmotic coefficients."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from clustermc.support.arguments import check
from clustermc.support.arguments.spelling import named
from clustermc.support.display.printing import printable, with_error
from clustermc.support.display.results import Columns, Result
from clustermc.support.laboratory import concentrations, formulas
from clustermc.support.laboratory.ion_pair import IonPair
from clustermc.support.laboratory.solvents import Medium, medium
from clustermc.support.numerics import misfit
from clustermc.support.numerics.arrays import Floats
from thermo.errors import FitWarning, InputError, NotConvergedError, OutsideTableError, RangeWarning
from thermo.hnc.electrolyte import Electrolyte
from thermo.hnc.fitted_salt import FittedSalt
from thermo.hnc.results import MixtureState
from thermo.salts.fit import LEAST_SCATTER, MOST_POINTS, POOR_RMS

#: Each parameter's unit, its bounds, and a change that matters.
_PARAMETERS = {
    "cation_angstrom": ("Å", 0.5, 15.0, 1.0),
    "slope": ("Å L/mol", -1.0, 1.0, 0.1),
    "decrement": ("L/mol", -0.1, 2.0, 0.05),
}
#: The anion's diameter unless one is given: those of chloride and, for a higher charge, sulfate.
_ANIONS = 3.62, 4.0
_STEP = 2e-3  # Of a change that matters, for derivatives.


@dataclass(frozen=True, eq=False, repr=False)
class SaltFit(Result):
    """The parameters of a salt, and how well they meet its data.

    Attributes:
        parameters, errors: by their names in `salt`. An error is one standard error, from the
            scatter of the residuals, taken as at least 0.001, or from the errors of the data.
        correlations: of the parameters, in that order.
        rms, osmotic_rms: the misfit of ln gamma and of the osmotic coefficient, where given.
        left_out_rms, osmotic_left_out_rms: the same, were each concentration left out of the fit
            in turn. This is to first order in the parameters.
        data: for "ln_gamma" and "osmotic_coefficient", the `concentration`, the `measured` value
            and the `residual`, measured less fitted.
    """

    salt: FittedSalt
    unit: str
    parameters: dict[str, float]
    errors: dict[str, float]
    correlations: Floats
    rms: float | None
    left_out_rms: float | None
    osmotic_rms: float | None
    osmotic_left_out_rms: float | None
    at_bound: bool
    data: dict[str, dict[str, Floats]]
    notes: tuple[str, ...]

    def fitted(self, concentration: ArrayLike) -> dict[str, Floats]:
        """The fitted "ln_gamma" and "osmotic_coefficient" at these concentrations, in `unit`."""
        values = check.array("concentration", concentration)
        return _quantities(_state(self.salt, values, self.unit == "mol/kg"), self.salt)

    def _columns(self) -> Columns:
        columns: Columns = {"salt": self.salt.name, "anion_angstrom": self.salt.anion_angstrom}
        for name, value in self.parameters.items():
            columns |= {name: value, f"{name}_error": self.errors[name]}
        return (
            columns | self._correlations() | super()._columns() | {"notes": "; ".join(self.notes)}
        )

    def _correlations(self) -> dict[str, float]:
        names = list(self.parameters)
        return {
            f"correlation_{names[i]}_{names[j]}": float(self.correlations[i, j])
            for i, j in zip(*np.triu_indices(len(names), 1), strict=True)
        }

    def lines(self, most_rows: int | None = None) -> Iterator[str]:
        salt = self.salt
        yield f"{salt.name} in {salt.solvent} at {salt.kelvin:g} K, fitted by the integral equation"
        yield f"  anion_angstrom = {salt.anion_angstrom:g} Å, held fixed"
        for name, value in self.parameters.items():
            yield f"  {name} = {with_error(value, self.errors[name])} {_PARAMETERS[name][0]}"
        yield from (f"  {name} = {value:.2f}" for name, value in self._correlations().items())
        misfits = {"ln gamma": (self.rms, self.left_out_rms)}
        misfits["the osmotic coefficient"] = self.osmotic_rms, self.osmotic_left_out_rms
        for name, (rms, left_out) in misfits.items():
            if rms is not None:
                yield f"  rms misfit of {name} {rms:.2g}, and {left_out:.2g} of points left out"
        yield from (f"  note: {note}" for note in self.notes)


class _Series(NamedTuple):
    """One measured quantity: at which of the concentrations, and with what weight."""

    rows: np.ndarray
    values: Floats
    weights: Floats


def _series(name: str, values: Any, errors: Any, given: Floats) -> _Series:
    """Check a column in which None marks a point that was not measured."""
    cells = np.atleast_1d(np.asarray(check.unmasked(name, values), object))
    if cells.shape != given.shape:
        raise InputError(f"{name} and the concentrations must be lists of one length")
    rows = np.flatnonzero([cell is not None for cell in cells] & (given > 0))
    if not rows.size:
        raise InputError(f"{name} has no value above zero concentration")
    measured, weights = check.array(name, cells[rows].tolist()), np.ones(len(rows))
    if measured.min() <= 0:
        raise InputError(f"{name} must be positive (is it a logarithm?), got {measured.min():g}")
    if errors is not None:
        if np.shape(errors) not in ((), given.shape):
            raise InputError(f"give one {name}_error, or one for each concentration")
        each = np.broadcast_to(np.asarray(errors, object), given.shape)[rows].tolist()
        weights = (measured if name == "gamma" else 1) / check.array(f"{name}_error", each, 1e-12)
    return _Series(rows, np.log(measured) if name == "gamma" else measured, weights)


def _state(salt: FittedSalt, given: Floats, is_molal: bool) -> MixtureState:
    scale: dict[str, Any] = {"molality" if is_molal else "molarity": given[..., None]}
    with warnings.catch_warnings(action="ignore", category=RangeWarning):
        return Electrolyte.of_salts([salt]).state(**scale)


def _quantities(state: MixtureState, salt: FittedSalt) -> dict[str, Floats]:
    osmotic = state.osmotic_coefficient
    return {"ln_gamma": state.mean_ln_gamma(salt.name), "osmotic_coefficient": osmotic}


def _volume_law(found: concentrations.Amounts, density: float, strength: float) -> Floats:
    """Masson's two constants in cm3/mol, by least squares in the solution's volume."""
    molality, litres = found.molality, (found.swelling - 1) / density
    terms = np.column_stack([molality, molality * np.sqrt(strength * molality)])
    count = 2 if len(np.unique(molality)) > 3 and molality.max() > 0.5 else 1
    constants = np.linalg.lstsq(terms[:, :count], litres, rcond=None)[0]
    return np.append(1000 * constants, 0)[:2]


class _Problem(NamedTuple):
    """The weighted residuals as a function of the first few parameters."""

    start: FittedSalt
    given: Floats
    is_molal: bool
    series: dict[str, _Series]

    def salt(self, x: Floats) -> FittedSalt:
        values: dict[str, Any] = dict(zip(_PARAMETERS, x.tolist(), strict=False))
        return replace(self.start, **values)

    def residuals(self, x: Floats) -> Floats:
        """They are infinite where there is no solution, from which the search turns back."""
        try:
            fitted = _quantities(_state(salt := self.salt(x), self.given, self.is_molal), salt)
        except (OutsideTableError, NotConvergedError):
            return np.full(sum(len(each.rows) for each in self.series.values()), np.inf)
        return np.concatenate(
            [(s.values - fitted[name][s.rows]) * s.weights for name, s in self.series.items()]
        )

    def least(self, count: int) -> Any:
        """The result of scipy's least squares."""
        from scipy.optimize import least_squares

        low, high, sizes = np.array([each[1:] for each in _PARAMETERS.values()])[:count].T
        known: dict[bytes, Floats] = {}

        def residuals(x: Floats) -> Floats:
            if x.tobytes() not in known:
                known[x.tobytes()] = self.residuals(x)
            return known[x.tobytes()]

        def slope(x: Floats, step: Floats) -> Floats:
            side = 1 if np.isfinite(residuals(x + step)).all() else -1
            return np.nan_to_num(side * (residuals(x + side * step) - residuals(x)) / step.sum())

        def slopes(x: Floats) -> Floats:
            return np.column_stack([slope(x, step) for step in np.diag(_STEP * sizes)])

        starts = (np.array([diameter, 0, 0])[:count] for diameter in (5.0, 7.5, 3.0, 11.0, 1.5))
        start = next((x for x in starts if np.isfinite(residuals(x)).all()), None)
        if start is None:
            raise InputError(
                "the integral equation has no solution at all these concentrations, for any likely "
                "diameter: the ions pair or crowd. For pairs use fit-association"
            )
        options = {"x_scale": sizes, "ftol": 1e-4, "xtol": 1e-4, "max_nfev": 60}
        found = least_squares(residuals, start, slopes, (low, high), **options)
        if not found.success:
            raise NotConvergedError("the fit did not settle: try fewer parameters")
        found.at_bound = bool(np.any(np.minimum(found.x - low, high - found.x) < 5e-3 * sizes))
        return found


def _left_out(residuals: Floats, slopes: Floats, rows: np.ndarray) -> Floats:
    """The residuals at each concentration under a linear fit to all the others."""
    found = residuals.copy()
    for on in rows == np.unique(rows)[:, None]:
        found[on] -= slopes[on] @ np.linalg.lstsq(slopes[~on], residuals[~on], rcond=None)[0]
    return found


def _report(problem: _Problem, found: Any, has_errors: bool) -> SaltFit:
    names, series = list(_PARAMETERS)[: len(found.x)], problem.series
    variance = misfit.variance(found.fun, has_errors, LEAST_SCATTER, len(names))
    covariance = variance * np.linalg.inv(found.jac.T @ found.jac + 1e-12 * np.eye(len(names)))
    errors = np.sqrt(np.diag(covariance))
    left_out = _left_out(found.fun, found.jac, np.concatenate([s.rows for s in series.values()]))
    data, misfits, start = {}, dict[str, list[float]](), 0
    for name, each in series.items():
        own, start = slice(start, start + len(each.rows)), start + len(each.rows)
        both = found.fun[own] / each.weights, left_out[own] / each.weights
        misfits[name] = [math.sqrt(np.mean(residuals**2)) for residuals in both]
        where = problem.given[each.rows]
        data[name] = {"concentration": where, "measured": each.values, "residual": both[0]}

    state = _state(salt := problem.salt(found.x), problem.given, problem.is_molal)
    strength = float((state.molarity @ state.charges**2).max() / 2)
    worst = max(each[0] for each in misfits.values())
    doubts = [f"the fit is poor: it misses by {worst:.2g} rms"] if worst > POOR_RMS else []
    doubts += ["a parameter sits at a bound of its range"] if found.at_bound else []
    for doubt in doubts:
        warnings.warn(f"{salt.name}: {doubt}", FitWarning, stacklevel=3)
    gamma, osmotic = (misfits.get(n, [None, None]) for n in ("ln_gamma", "osmotic_coefficient"))
    return SaltFit(
        replace(salt, ionic_strength=strength),
        "mol/kg" if problem.is_molal else "mol/L",
        parameters=dict(zip(names, found.x.tolist(), strict=True)),
        errors=dict(zip(names, errors.tolist(), strict=True)),
        correlations=covariance / np.outer(errors, errors),
        rms=gamma[0],
        left_out_rms=gamma[1],
        osmotic_rms=osmotic[0],
        osmotic_left_out_rms=osmotic[1],
        at_bound=found.at_bound,
        data=data,
        notes=(*doubts, *state.notes),
    )


def fit_salt(
    salt: str | None = None,
    molality: ArrayLike | None = None,
    gamma: ArrayLike | None = None,
    *,
    osmotic_coefficient: ArrayLike | None = None,
    molarity: ArrayLike | None = None,
    gamma_error: ArrayLike | None = None,
    osmotic_coefficient_error: ArrayLike | None = None,
    parameters: int = 3,
    charges: Any = None,
    anion_angstrom: float | None = None,
    solution_density: ArrayLike | None = None,
    molar_volume: float | None = None,
    molar_mass: float | None = None,
    kelvin: float | None = None,
    dielectric: float | None = None,
    bar: Any = None,
    density: float | None = None,
    solvent: str | Medium | None = None,
) -> SaltFit:
    """Fit a salt by least squares in ln gamma and the osmotic coefficient, by default in water.

    Args:
        salt, charges: a formula such as "CaCl2", or any name with charges such as (2, -1).
        molality, molarity: give one. The data are taken to be on its scale.
        gamma, osmotic_coefficient: give one or both. An entry None was not measured. Errors are
            optional, but if one of the two has them, both must.
        parameters: 1 for the cation's diameter, 2 for its slope too, 3 for the decrement too.
        anion_angstrom: its diameter, which is held: by default 3.62, or 4 for a higher charge.
        solution_density, molar_volume: in kg/L at each concentration, or in cm3/mol. Without
            either the salt's volume is neglected.
        molar_mass: in g/mol, for the density of a salt whose formula is not known.

    Warns:
        FitWarning: an rms misfit is above 0.02, or a parameter sits at a bound.
    """
    ions, where = IonPair.checked(charges, salt), medium(kelvin, bar, dielectric, density, solvent)
    if np.ndim(where.kelvin):
        raise InputError("a salt is fitted at one temperature and dielectric constant")
    count, (given, is_molal) = (
        check.whole("parameters", parameters, 1, 3),
        concentrations.one_scale(molality, molarity),
    )
    (given,) = check.columns(concentration=np.atleast_1d(given))
    measured = {
        "ln_gamma": ("gamma", gamma, gamma_error),
        "osmotic_coefficient": (
            "osmotic_coefficient",
            osmotic_coefficient,
            osmotic_coefficient_error,
        ),
    }
    have_errors = {
        errors is not None for _, values, errors in measured.values() if values is not None
    }
    if len(have_errors) != 1 or any(v is None and e is not None for _, v, e in measured.values()):
        raise InputError("give gamma, osmotic_coefficient or both, with errors for all or for none")
    series = {key: _series(*each, given) for key, each in measured.items() if each[1] is not None}
    points = len(np.unique(given[np.concatenate([each.rows for each in series.values()])]))
    if not count < points <= len(given) <= MOST_POINTS:
        raise InputError(
            f"with {named('parameters')} at {count}, a fit needs {count + 1} to {MOST_POINTS} "
            f"different concentrations above zero: got {points}"
        )

    name, unit = printable(str(salt or ions.formula(ions.formula_unit))), ions.formula_unit
    molar_mass = formulas.molar_mass_of_salt(name) if molar_mass is None else molar_mass
    volume: Any = None, 0.0
    if solution_density is not None or molar_volume is not None:
        pure = where.required_density("the salt's volume")
        scales: tuple[Any, Any] = (given, None) if is_molal else (None, given)
        volumes = molar_volume, solution_density, molar_mass
        found = concentrations.amounts(*scales, pure, 1, *volumes)
        volume = _volume_law(found, pure, np.dot(unit, np.square(ions.charges)) / 2).tolist()
    anion = _ANIONS[ions.charges[1] < -1] if anion_angstrom is None else anion_angstrom
    start = FittedSalt(
        name,
        ions.formulas,
        ions.charges,
        cation_angstrom=math.nan,
        anion_angstrom=check.within("anion_angstrom", anion, 0.5, 20),
        slope=0.0,
        decrement=0.0,
        solvent=where.name,
        kelvin=float(where.kelvin),
        dielectric=float(where.dielectric),
        density=where.density and float(where.density),
        molar_mass=molar_mass and check.positive("molar_mass", molar_mass),
        volume=volume[0],
        volume_slope=volume[1],
        ionic_strength=None,
    )
    problem = _Problem(start, given, is_molal, series)
    return _report(problem, problem.least(count), have_errors.pop())
