"""The species of a z:1 fluid. All that depends on the kind of cluster is decided here."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from clustermc.tables import Curve
from thermo.arguments import Floats
from thermo.errors import InputError, OutsideTableError
from thermo.settings import Settings
from thermo.theory.multipoles import dimer_amplitudes, mode_amplitudes

CLUSTER_NAMES = ("dimer", "trimer", "tetramer", "pentamer", "hexamer", "heptamer")
#: Where nothing else limits the temperature.
T_LIMITS = (1e-3, 1e3)


@dataclass(frozen=True)
class Species:
    """A free ion or a cluster.

    Attributes:
        multipoles: T -> the amplitudes for l = 1, 2, ..., shape (l, temperatures); or None.
        ln_K_error, multipole_covariance: the statistical errors at one T, where there are any.
    """

    name: str
    cations: int
    anions: int
    charge: int
    radius: float = 1.0
    ln_K: Callable[[Floats], Floats] = np.zeros_like
    multipoles: Callable[[Floats], Floats] | None = None
    T_range: tuple[float, float] = T_LIMITS
    ln_K_error: Callable[[float], Floats] | None = None
    multipole_covariance: Callable[[float], Floats] | None = None


def free_ions(z: int) -> list[Species]:
    """The cation and the anion."""
    return [Species("cation", 1, 0, z), Species("anion", 0, 1, -1)]


def _closed_form(curve: Curve, source: str) -> tuple[Callable[[Floats], Floats], float]:
    """A formula for I, and the highest T at which it is positive and valid."""
    which = f"m = {curve.m}, z = {curve.z}"
    if source == "fit":
        if curve.fit is None:
            raise OutsideTableError(f"the table holds no fit for {which}: use the source 'table'")
        return curve.fit, curve.fit.T_max
    name = source.removeprefix("pade") or curve.best_approximant.name
    if name not in curve.approximants:
        raise InputError(f"the table holds no Padé approximant {name} for {which}")
    pade = curve.approximants[name]
    T = np.linspace(0, 0.98 * min(pade.poles, default=pade.T_max / 0.98), 500)
    return pade, float(T[np.logical_and.accumulate(pade(T) > 0)][-1])


def _with_constant(species: Species, curve: Curve, settings: Settings) -> Species:
    source, shift = settings.source.get(curve.m, "table"), np.log(settings.K_scale.get(curve.m, 1))
    if source == "table":
        return replace(
            species,
            ln_K=lambda T: curve.ln_K(T) + shift,
            T_range=curve.T_range,
            ln_K_error=curve.ln_K_error,
        )
    I, T_max = _closed_form(curve, source)
    return replace(
        species,
        ln_K=lambda T: curve.ln_prefactor(T) + np.log(I(T)) + shift,
        T_range=(T_LIMITS[0], T_max),
    )


def _with_multipoles(species: Species, curve: Curve, settings: Settings) -> Species:
    """Satellites at distance a1 have the shapes that they would have at contact at T a1."""
    a1, l_max, m, z = settings.a1, settings.l_max, curve.m, curve.z
    reach = a1 ** (2.0 * np.arange(1, l_max + 1))[:, None]
    if m == 1:
        amplitudes = reach * dimer_amplitudes(z, l_max)[:, None]
        return replace(species, multipoles=lambda T: amplitudes)
    if settings.solvation == "modes":
        return replace(species, multipoles=lambda T: reach * mode_amplitudes(m, z * a1 * T))
    (low, high), (table_low, table_high) = species.T_range, curve.T_range
    return replace(
        species,
        multipoles=lambda T: reach * curve.multipole_amplitudes(a1 * T)[:l_max],
        multipole_covariance=lambda T: (
            reach * reach.T * curve.multipole_covariance(a1 * T)[:l_max, :l_max]
        ),
        T_range=(max(low, table_low / a1), min(high, table_high / a1)),
    )


def cluster(curve: Curve, settings: Settings) -> Species:
    """The cluster that a table's curve describes."""
    m = curve.m
    species = Species(CLUSTER_NAMES[m - 1], 1, m, curve.z - m, settings.radii[m - 1])
    species = _with_constant(species, curve, settings)
    return _with_multipoles(species, curve, settings) if settings.l_max else species
