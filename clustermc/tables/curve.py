"""One cluster's entry in a table. The field names are the names in the file."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from clustermc.errors import InputError, OutsideTableError
from clustermc.support.arguments import check
from clustermc.support.arguments.rounding import rounded_down, span
from clustermc.support.arguments.spelling import as_typed, use_bjerrum
from clustermc.support.numerics.arrays import Floats, Integers
from clustermc.tables import piecewise
from clustermc.tables.forms import Fit, Pade, Posterior
from clustermc.tables.shape import Shape

#: Under the rule "bjerrum" the last node lies this far below `T_end`, relative.
END_MARGIN = 1e-6


def ln_vanishing(m: int, T: Floats, T_end: float | None) -> Floats:
    """m ln(1 - 1/R). Under the rule "bjerrum" the spline holds ln I less this, which is smooth."""
    with np.errstate(divide="ignore"):
        return m * np.log(np.maximum(1 - np.divide(T, T_end or 0), 0))


@dataclass(frozen=True, eq=False)
class Nodes:
    """The integrals, at ascending temperatures."""

    T: Floats
    R: Floats
    R_error: Floats
    ln_K: Floats
    ln_K_error: Floats
    samples: Integers


@dataclass(frozen=True, eq=False)
class Spline:
    """Row i holds a polynomial in u - u_i, constant term first, for T between nodes i and i + 1."""

    T_pivot: Floats
    ln_I: Floats
    ln_R: Floats
    ln_I_error: Floats  #: The error of interpolation in each interval.


@dataclass(frozen=True, eq=False)
class MultipoleAverages:
    """The contact-shell averages A_1 to A_16 at their own nodes, with Chebyshev series in ln T."""

    T: Floats
    amplitudes: Floats
    errors: Floats
    covariance: Floats
    chebyshev: Floats


@dataclass(frozen=True, eq=False)
class PadeRows:
    """The Padé table, an approximant a row, padded with zeros."""

    degrees: Integers
    numerators: Floats
    denominators: Floats
    poles_in_range: Integers


@dataclass(frozen=True, eq=False, repr=False)
class Curve:
    """K of one cluster over a range of T. Methods take a number or an array, and never extrapolate.

    Attributes:
        T_end: where the optimal cutoff ceases to exist, or under the rule "bjerrum" the cluster;
            None under another rule.
        sites: the satellites' unit vectors in the ground state.
        series_exact: the series as fractions separated by spaces, for m <= 2.
        shape: the screening and the volume of its true exclusion zone, from `regen --shapes`.
    """

    m: int
    z: int
    cutoff: str
    satellite_diameter: float
    T_end: float | None
    sites: Floats
    ln_prefactor_constant: float
    prefactor_power: float
    ground_energy: float
    nodes: Nodes
    spline: Spline
    series: Floats
    series_exact: str | None
    pade: PadeRows
    fit: Fit | None
    multipoles: MultipoleAverages | None
    posterior: Posterior | None
    shape: Shape | None = None

    def __repr__(self) -> str:
        low, high = self.T_range
        return (
            f"<Curve m = {self.m}, z = {self.z}, cutoff {self.cutoff}, T {low:.4g} to {high:.4g}>"
        )

    @property
    def T_range(self) -> tuple[float, float]:
        """The lowest and highest temperatures held."""
        return float(self.nodes.T[0]), float(self.nodes.T[-1])

    @property
    def gap(self) -> int | None:
        """The interval, if any, in which the optimal cutoff passes the corner of dK/dR.

        It is narrow, and its error is larger than the others' if the cutoff falls abruptly there.
        """
        changes = np.flatnonzero(np.diff(self.spline.T_pivot))
        return int(changes[0]) + 1 if changes.size else None

    @property
    def vanishes(self) -> bool:
        """Whether K goes to 0 at `T_end`, as it does under the rule "bjerrum"."""
        return self.cutoff == "bjerrum"

    @property
    def known_range(self) -> tuple[float, float]:
        """`T_range`, which has no upper end if it reaches to where the cluster ceases to exist."""
        low, high = self.T_range
        is_whole = self.vanishes and high > (self.T_end or 0) * (1 - 2 * END_MARGIN)
        return low, np.inf if is_whole else high

    def _outside(self, T: float) -> OutsideTableError:
        (low, high), cluster = self.known_range, f"--m {self.m} --z {self.z} --T {T:.6g}"
        remedy = f"run regen with {'a lower --T-min' if T < low else 'a higher --T-max'}"
        if T > high and self.cutoff == "optimal":
            end = rounded_down(self.T_end or 0, 4)
            remedy += f" if T is below {end}, where the optimal cutoff ends, or "
            with as_typed():  # The running command may name a file, which has its own rule.
                remedy += use_bjerrum(f"clustermc show {cluster}")
        return OutsideTableError(
            f"T = {T:.9g} is outside the table for m = {self.m}, z = {self.z}, which covers "
            f"{span(low, high)}: {remedy}"
        )

    def _inside(self, T: ArrayLike) -> Floats:
        check.unmasked("T", T)
        try:
            values = np.asarray(T, dtype=float)
        except (TypeError, ValueError):
            raise InputError(f"T must be a number or an array of numbers, got {T!r}") from None
        low, high = self.known_range
        outside = ~((values >= low * (1 - 1e-12)) & (values < high * (1 + 1e-12)))
        if outside.any():
            first = float(values[outside][0])
            if not 0 < first < np.inf:
                raise InputError(f"T must be positive and finite, got {first}")
            raise self._outside(first)
        return values

    def _evaluate(self, rows: Floats, T: Floats) -> Floats:
        return piecewise.evaluate(
            self.nodes.T, self.spline.T_pivot, rows, np.minimum(T, self.nodes.T[-1])
        )

    def _ln_I(self, T: ArrayLike) -> Floats:
        T = self._inside(T)
        smooth = self._evaluate(self.spline.ln_I, T)
        return smooth + ln_vanishing(self.m, T, self.T_end) if self.vanishes else smooth

    def ln_prefactor(self, T: ArrayLike) -> Floats:
        """ln(K/I), at any T."""
        T = np.asarray(check.unmasked("T", T), dtype=float)
        return (
            self.ln_prefactor_constant + self.prefactor_power * np.log(T) + self.ground_energy / T
        )

    def ln_K(self, T: ArrayLike) -> Floats:
        """ln K, with K in units of a^(3m); minus infinity where the cluster does not exist."""
        return self._ln_I(T) + self.ln_prefactor(T)

    def I(self, T: ArrayLike) -> Floats:
        """K over its low-temperature limit."""
        return np.exp(self._ln_I(T))

    def R(self, T: ArrayLike) -> Floats:
        """The cutoff radius, in units of a."""
        T = self._inside(T)
        return (
            np.divide(self.T_end or 0, T)
            if self.vanishes
            else np.exp(self._evaluate(self.spline.ln_R, T))
        )

    def statistical_error(self, T: ArrayLike) -> Floats:
        """The standard error of ln K that comes from the nodes."""
        return np.asarray(np.interp(self._inside(T), self.nodes.T, self.nodes.ln_K_error))[()]

    def ln_K_error(self, T: ArrayLike) -> Floats:
        """The error of ln K: statistical and interpolation errors, in quadrature."""
        interpolation = self.spline.ln_I_error[piecewise.interval(self.nodes.T, self._inside(T))]
        return np.hypot(self.statistical_error(T), interpolation) * np.isfinite(self._ln_I(T))

    def _held_multipoles(self) -> MultipoleAverages:
        if self.multipoles is None:
            raise OutsideTableError(f"the table holds no multipoles for m = {self.m}, z = {self.z}")
        return self.multipoles

    def multipole_amplitudes(self, T: ArrayLike) -> Floats:
        """<sum_ij P_l(cos gamma_ij)> at contact, for l = 1 to 16 along the first axis."""
        held = self._held_multipoles()
        low, high = held.T[[0, -1]]
        # Past the last node the cluster does not exist, and the amplitudes stay as they are there.
        position = 2 * np.log(np.minimum(self._inside(T), high) / low) / np.log(high / low) - 1
        angles = np.multiply.outer(np.arange(len(held.chebyshev)), np.arccos(position.clip(-1, 1)))
        return np.tensordot(held.chebyshev, np.cos(angles), (0, 0))

    def multipole_covariance(self, T: float) -> Floats:
        """The covariance of the statistical errors of those amplitudes."""
        held = self._held_multipoles()
        return held.covariance[np.abs(np.log(held.T / self._inside(T))).argmin()]

    @cached_property
    def approximants(self) -> dict[str, Pade]:
        """The Padé approximants by name, such as "[5/2]"."""
        rows = zip(self.pade.degrees, self.pade.numerators, self.pade.denominators, strict=True)
        entries = [Pade(P[: L + 1], Q[: M + 1], self.T_range[1]) for (L, M), P, Q in rows]
        return {entry.name: entry for entry in entries}

    @cached_property
    def best_approximant(self) -> Pade:
        """Of the approximants with no pole in range, the one nearest to I up to T = 0.06."""
        T = self.nodes.T[: max(np.searchsorted(self.nodes.T, 0.06), 1)]
        I = self.I(T)
        entries = zip(self.approximants.values(), self.pade.poles_in_range, strict=True)
        sound = [entry for entry, poles in entries if not poles]
        return min(sound, key=lambda entry: float(np.abs(entry(T) / I - 1).mean()))
