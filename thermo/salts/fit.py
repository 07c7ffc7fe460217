"""The contact distance a, the theory's one unknown, from measured activity coefficients."""

import math
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from clustermc.support.arguments import check
from clustermc.support.display.printing import printable, with_error
from clustermc.support.display.results import Columns
from clustermc.support.laboratory.concentrations import Amounts
from clustermc.support.numerics import misfit
from clustermc.support.numerics.arrays import Floats
from thermo.errors import FitWarning, InputError
from thermo.results import SourceResult
from thermo.salts.salt import KELVIN, Salt
from thermo.salts.sources import MOST_DILUTE, SaltSource, source_for

#: The range of a that is searched, in angstrom, as far as the ions leave some free volume.
BOUNDS = (1.0, 15.0)
POOR_RMS = 0.02
#: Of ln gamma, where the data come without errors.
LEAST_SCATTER = 1e-3
_SCAN = 40
MOST_POINTS = 2000


@dataclass(frozen=True, eq=False, repr=False)
class ContactFit(SourceResult):
    """The best a, beside the best that the one-parameter Debye-Hückel formula can do.

    Attributes:
        a_angstrom_error: one standard error, from the scatter of the residuals, taken as at least
            0.001; or from the errors of the data, if those were given and it is larger.
        residuals, rms: of ln gamma, measured less fitted.
        a_angstrom_interval: with a posterior, the central 95% of it.
        curve: for drawing: `molality`, and there `gamma`, `debye_hueckel_gamma` and, with a
            posterior, the edges `low` and `high` of the 95% credible band.
    """

    name: str
    salt: Salt
    a_angstrom: float
    a_angstrom_error: float
    rms: float
    debye_hueckel_a_angstrom: float
    debye_hueckel_rms: float
    at_bound: bool
    molality: Floats
    gamma: Floats
    residuals: Floats
    debye_hueckel_residuals: Floats
    a_angstrom_interval: tuple[float, float] | None
    curve: dict[str, Floats]
    notes: tuple[str, ...]

    @property
    def conditions(self) -> str:
        return "; ".join([str(self.salt), super().conditions, *self.notes])

    def _columns(self) -> Columns:
        columns = {"salt": self.name, "points": len(self.gamma)}
        columns |= {name: v for name, v in vars(self).items() if isinstance(v, float | bool)}
        edges = self.a_angstrom_interval or ()
        return columns | dict(zip(("a_angstrom_low", "a_angstrom_high"), edges, strict=False))

    def lines(self, most_rows: int | None = None) -> Iterator[str]:
        yield f"{self.name or 'Fit'}: {self.salt}, {len(self.gamma)} points"
        yield (
            f"  a = {with_error(self.a_angstrom, self.a_angstrom_error)} Å, rms misfit of ln "
            f"gamma {self.rms:.2g}"
        )
        if self.settings.kind == "reference":
            yield "  by the reference equation, which is fitted to simulations"
        if self.a_angstrom_interval:
            yield "  95% credible interval {:.3f} to {:.3f} Å".format(*self.a_angstrom_interval)
        yield (
            f"  Debye-Hückel formula: a = {self.debye_hueckel_a_angstrom:.3g} Å, rms "
            f"{self.debye_hueckel_rms:.2g}"
        )
        yield from (f"  note: {note}" for note in self.notes)


@dataclass(frozen=True)
class _Theory:
    """ln gamma for an array of a, in angstrom, and one of molarity: a row for each a."""

    model: SaltSource
    salt: Salt

    def __call__(self, a: ArrayLike, molarity: Floats) -> Floats:
        T, rho = self.salt.reduced(np.reshape(a, (-1, 1)), molarity)
        return np.log(
            self.model.source.state(T, np.maximum(rho, MOST_DILUTE)).mean_activity_coefficient
        )

    def candidates(self, molarity: float, where: str) -> Floats:
        """Values of a within BOUNDS and the table that leave room for ions at this molarity."""
        a = np.geomspace(*BOUNDS, 2000)
        (T, rho), (low, high) = self.salt.reduced(a, molarity), self.model.source.T_range
        known = (low < T) & (T < high)
        if known.sum() < _SCAN:
            raise InputError(
                f"the constants do not cover {self.salt.kelvin:g} K at the dielectric constant "
                f"{self.salt.dielectric:g}, for a from {BOUNDS[0]:g} to {BOUNDS[1]:g} Å"
            )
        a = a[known][rho[known] < self.model.room * self.model.densest(T[known])]
        if len(a) < _SCAN:
            raise InputError(f"at {where} all ions of a likely size {self.model.too_dense}")
        return np.geomspace(a[0], a[-1], _SCAN)


def _least(cost: Callable[[Floats], Floats], grid: Floats) -> float:
    """The minimum of a function of an array, by finer and finer grids about the best point."""
    while grid[-1] - grid[0] > 1e-6:
        best = int(cost(grid).argmin())
        grid = np.linspace(grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)], 17)
    return float(grid.mean())


def _checked_data(
    salt: Salt, molality: Any, molarity: Any, gamma: Any, gamma_error: Any
) -> tuple[Amounts, Floats, Floats]:
    """The concentrations, gamma, and the error of ln gamma if it is known or else zero."""
    amounts = salt.amounts(molality, molarity)
    gamma = np.atleast_1d(check.array("gamma", gamma))
    errors = np.zeros(1) if gamma_error is None else check.array("gamma_error", gamma_error, 1e-12)
    given, gamma = check.columns(concentration=np.atleast_1d(amounts.given), gamma=gamma)
    errors = np.full(len(gamma), errors.item()) if errors.size == 1 else errors
    gamma, errors = check.columns(gamma=gamma, gamma_error=errors)
    if gamma.min() <= 0:
        raise InputError(f"gamma must be positive (is it ln gamma?), got {gamma.min():g}")
    kept = given > 0  # Pure solvent says nothing about a.
    if not 1 + (gamma_error is None) <= kept.sum() <= MOST_POINTS:
        raise InputError(
            f"a fit needs 2 to {MOST_POINTS} points above zero concentration, or one with its "
            f"gamma_error; got {'more' if kept.sum() > MOST_POINTS else kept.sum()}"
        )
    scales = (given[kept], None) if amounts.is_molal else (None, given[kept])
    return salt.amounts(*scales), gamma[kept], (errors / gamma)[kept]


def fit_contact_distance(
    z: int | None = None,
    q0: int = 1,
    molality: ArrayLike | None = None,
    gamma: ArrayLike | None = None,
    kelvin: float = KELVIN,
    dielectric: float | None = None,
    *,
    charges: Any = None,
    molarity: ArrayLike | None = None,
    gamma_error: ArrayLike | None = None,
    density: float | None = None,
    name: str = "",
    posterior: bool = False,
    seed: int = 0,
    **options: Any,
) -> ContactFit:
    """Fit a by least squares in ln gamma, by default in water at 25 °C.

    Args:
        z, q0: the charges are z q0 and q0, of opposite signs. Or give `charges`, such as (1, -2).
        molality, molarity: of the salt, in mol/kg or mol/L. Give one.
        gamma, gamma_error: the measured mean activity coefficients, and optionally their errors.
        dielectric, density: the solvent's. The defaults are water's at `kelvin`.
        posterior: also sample a and the scatter with emcee, for a credible interval and band.
        options: as for `salt_solution`.

    Warns:
        FitWarning: the rms misfit is above 0.02, a sits at a bound, or points have two phases.

    Examples:
        >>> fit = fit_contact_distance(z=1, molality=[0.1, 0.2, 0.3], gamma=[0.778, 0.735, 0.710])
        >>> round(fit.a_angstrom, 1), fit.rms < 0.003
        (4.0, True)
    """
    if str(options.get("theory")).lower() == "hnc":
        raise InputError("the integral equation is fitted by thermo.fit_salt")
    if (z is None) == (charges is None) or (charges is not None and q0 != 1):
        raise InputError("give either z (and q0) or charges")
    if charges is None:
        q0 = check.whole("q0", q0, 1, 100)
        charges = check.whole("z", z, 1, 100) * q0, -q0
    salt = Salt.checked(charges, kelvin, dielectric, density)
    amounts, gamma, errors = _checked_data(salt, molality, molarity, gamma, gamma_error)
    molar, model = amounts.molarity, source_for(salt, options)
    theory, measured = _Theory(model, salt), np.log(gamma)
    weights = 1 / errors**2 if errors.any() else np.ones(len(gamma))

    grid = theory.candidates(molar.max(), f"{amounts.given.max():g} {amounts.unit}")
    a = _least(lambda a: (measured - theory(a, molar)) ** 2 @ weights, grid)
    ends = np.clip([a * 0.999, a * 1.001], grid[0], grid[-1])
    below, fitted, above = theory([ends[0], a, ends[1]], molar)
    residuals, slopes = measured - fitted, (above - below) / (ends[1] - ends[0])
    variance = misfit.variance(residuals * np.sqrt(weights), bool(errors.any()), LEAST_SCATTER)
    plain = _least(
        lambda a: (measured - salt.debye_hueckel(a[:, None], molar)) ** 2 @ weights,
        np.linspace(0, 100, 201),
    )
    plain_residuals = measured - salt.debye_hueckel(plain, molar)

    rms, at_bound = math.sqrt(np.mean(residuals**2)), not grid[0] + 1e-4 < a < grid[-1] - 1e-4
    doubts = [f"the fit is poor: it misses ln gamma by {rms:.2g} rms"] if rms > POOR_RMS else []
    if at_bound:
        doubts.append(f"a sits at a bound of the range {grid[0]:.3g} to {grid[-1]:.3g} Å")
    if (split := amounts.given[model.states(a, amounts).two_phase == np.True_]).size:
        doubts.append(
            f"{len(split)} points, from {split.min():g} {amounts.unit}, lie where the model has "
            "two phases, so that its values there mean little"
        )
    for doubt in doubts:
        warnings.warn(f"{name}: {doubt}" if name else doubt, FitWarning, stacklevel=2)
    notes = [*doubts, salt.doubt, model.validity_note(a, amounts), amounts.note]
    along = np.linspace(0, 1, 61) ** 2 * molar.max()
    fit = ContactFit(
        model.source.settings,
        printable(str(name)),
        salt,
        a_angstrom=a,
        a_angstrom_error=math.sqrt(variance / (slopes**2 @ weights)),
        rms=rms,
        debye_hueckel_a_angstrom=plain,
        debye_hueckel_rms=math.sqrt(np.mean(plain_residuals**2)),
        at_bound=at_bound,
        molality=amounts.molality,
        gamma=gamma,
        residuals=residuals,
        debye_hueckel_residuals=plain_residuals,
        a_angstrom_interval=None,
        curve={
            "molality": along / salt.density,
            "gamma": np.exp(theory(a, along)[0]),
            "debye_hueckel_gamma": np.exp(salt.debye_hueckel(plain, along)),
        },
        notes=tuple(filter(None, notes)),
    )
    if not posterior:
        return fit
    from thermo.salts.posterior import sample_contact_distance  # This loads emcee.

    near = np.clip(a + fit.a_angstrom_error * np.linspace(-8, 8, 33), grid[0], grid[-1])
    nodes = np.unique(np.append(grid, near).round(6).clip(grid[0], grid[-1]))
    draws = sample_contact_distance(
        nodes,
        measured - theory(nodes, molar),
        errors if errors.any() else errors + LEAST_SCATTER,
        a,
        check.whole("seed", seed, 0),
    )
    central = np.quantile(draws, np.linspace(0.025, 0.975, 9))
    band = np.exp(theory(central, along))
    curve = fit.curve | {"low": band.min(axis=0), "high": band.max(axis=0)}
    return replace(fit, a_angstrom_interval=(float(central[0]), float(central[-1])), curve=curve)
