"""The gas of clusters: the object that users build, and what it returns."""

import math
import warnings
from dataclasses import dataclass
from os import PathLike
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from clustermc.cluster.sizes import described
from clustermc.connected.table import ClusterCurve, ClusterTable, load_clusters
from clustermc.errors import OutOfReachError
from clustermc.support.arguments import check
from clustermc.support.display.printing import with_error
from clustermc.support.display.results import Columns
from clustermc.support.numerics.arrays import Floats
from thermo.errors import InputError, NoCriticalPointError, OutsideTableError, RangeWarning
from thermo.gas.mixture import Mixture
from thermo.results import SourceResult
from thermo.sources.interface import checked_states
from thermo.theory.free_energy import CLOSE_PACKING

_MOST_MISSING = 0.05
_DENSEST_VAPOR = 0.05  # Beyond it the clusters touch, whatever their sizes.
_MOST_STATES = 10_000
_SHOWN_SHARE = 1e-3
_WITH_ERRORS = "rho", "pressure", "osmotic_coefficient", "ln_activity", "kappa"


@dataclass(frozen=True)
class GasSettings:
    """What a gas was built from. `largest` is the number of ions in its largest cluster."""

    z: float
    size_ratio: float
    bond_length: float
    largest: int
    excluded_volume: bool
    table: str
    note: str = ""

    def __str__(self) -> str:
        volume = " that exclude volume" if self.excluded_volume else ""
        return (
            f"{described(self.z, self.size_ratio)}, bond length {self.bond_length:g}, clusters of "
            f"up to {self.largest} ions{volume}\n"
            f"K from {self.table}"
        )


@dataclass(frozen=True, eq=False, repr=False)
class GasState(SourceResult):
    """The gas at one state or an array of them. Errors are those that the table's constants give.

    Attributes:
        pressure: rho T times the `osmotic_coefficient`, which is p / (rho k T).
        ln_activity: of one cation with z anions.
        kappa: the inverse Debye length, in units of 1/a.
        shares: by (cations, anions), the share of the ions in each cluster and free ion.
        missing: an estimate of the share that larger clusters would have; 1 if it has no bound.
        in_range: whether that is below 5%, and the density below 0.05.
    """

    T: Floats
    rho: Floats
    rho_error: Floats
    pressure: Floats
    pressure_error: Floats
    osmotic_coefficient: Floats
    osmotic_coefficient_error: Floats
    ln_activity: Floats
    ln_activity_error: Floats
    kappa: Floats
    kappa_error: Floats
    missing: Floats
    in_range: Any
    shares: dict[tuple[int, int], Floats]
    shares_error: dict[tuple[int, int], Floats]

    _shown = "T", *_WITH_ERRORS, "missing"

    def _title(self) -> str:
        return f"Gas of clusters: {self.settings}\n"

    @property
    def note(self) -> str:
        """Where the gas is out of its range, if anywhere."""
        outside = ~np.ravel(self.in_range)
        if not outside.any():
            return ""
        rho, missing = (np.ravel(each)[outside] for each in (self.rho, self.missing))
        worst = "most" if missing.max() > 0.9 else f"about {missing.max():.0%}"
        cause = (
            f"clusters of over {self.settings.largest} ions, which it lacks, would hold {worst} of "
            "the ions"
            if missing.max() > _MOST_MISSING
            else "its clusters would touch"
        )
        return (
            f"the gas is out of its range from rho = {rho.min():.3g}: {cause}. It has no liquid: "
            "near and above saturation use the simulation"
        )

    def columns(self) -> Columns:
        return super().columns() | {f"share_{n}_{m}": y for (n, m), y in self.shares.items()}

    def remarks(self) -> list[str]:
        lines = [f"note: {self.note}"] if self.note else []
        if np.size(self.T) > 1:
            return lines
        shares = (
            f"  {cluster!s:9} {with_error(share.item(), self.shares_error[cluster].item())}"
            for cluster, share in self.shares.items()
            if share >= _SHOWN_SHARE
        )
        return ["share of the ions, by (cations, anions):", *shares, *lines]


def _species(curves: list[ClusterCurve]) -> list[tuple[int, int]]:
    return [(1, 0), (0, 1), *((curve.cations, curve.anions) for curve in curves)]


class ClusterGas:
    """The vapor of an ionic fluid, as a mixture of connected clusters. Nothing in it is fitted.

    It has no liquid, and so no coexistence and no critical point.

    Args:
        z: the cation's charge over the size of the anion's.
        table: from `clustermc.load_clusters`, or a path. The default is the shipped table.
        size_ratio, bond_length: which clusters, if the table has several sets for this z.
        largest: leave out clusters with more ions.
        excluded_volume: add a second virial term for the space that the clusters take.

    Examples:
        >>> round(float(ClusterGas(z=3).state(T=0.04, rho=0.005).osmotic_coefficient), 2)
        0.21
    """

    name, label = "gas", "gas of clusters"

    def __init__(
        self,
        z: float,
        table: ClusterTable | str | PathLike[str] | None = None,
        *,
        size_ratio: float | None = None,
        bond_length: float | None = None,
        largest: int | None = None,
        excluded_volume: bool = False,
    ) -> None:
        loaded = check.loaded("table", table, ClusterTable, load_clusters)
        most = math.inf if largest is None else check.whole("largest", largest, 2)
        self._known = curves = loaded.of_fluid(z, size_ratio, bond_length)
        self._curves = [curve for curve in curves if curve.cluster.ions <= most]
        self.z = curves[0].z
        if not self._curves:
            raise OutsideTableError(f"{loaded.origin} has no cluster of at most {most} ions")
        self._species = _species(self._curves)
        self.settings = GasSettings(
            z=curves[0].z,
            size_ratio=curves[0].size_ratio,
            bond_length=curves[0].bond_length,
            largest=self._curves[-1].cluster.ions,
            excluded_volume=bool(excluded_volume),
            table=loaded.origin,
        )

    def __repr__(self) -> str:
        return f"ClusterGas: {self.settings}".replace("\n", "\n  ")

    @property
    def T_range(self) -> tuple[float, float]:
        """The temperatures at which every cluster is known."""
        low, high = np.array([curve.T[[0, -1]] for curve in self._curves]).T
        return float(low.max()), float(high.min())

    def _mixture(self, T: float, curves: list[ClusterCurve]) -> tuple[Mixture, Floats]:
        """The free ions and these clusters at T, and the errors of their ln K."""
        values = [curve.at(T) for curve in curves]
        cations, anions = np.array(_species(curves), dtype=float).T
        mixture = Mixture(
            z=self.settings.z,
            T=T,
            bond_length=self.settings.bond_length,
            cations=cations,
            anions=anions,
            ln_K=np.array([0, 0, *(each["ln_K"] for each in values)]),
            excluded_volume=self.settings.excluded_volume,
        )
        return mixture, np.array([0, 0, *(each["ln_K_error"] for each in values)])

    def _solved(self, T: float, value: float, is_density: bool) -> Floats:
        """The values of `_WITH_ERRORS`, the missing share and the shares; and a row of errors."""
        mixture, ln_K_error = self._mixture(T, self._curves)
        ln_rho, ln_activity = mixture.solve(
            value if is_density else None, 0.0 if is_density else value, CLOSE_PACKING
        )
        if ln_rho.max() < -600:
            raise OutOfReachError(f"at ln_activity = {value:g} the gas is too dilute for a double")
        if ln_rho.max() > 1 or np.exp(ln_rho) @ mixture.sizes > CLOSE_PACKING:
            raise OutOfReachError(
                f"at ln_activity = {value:g} and T = {T:g} the gas would be past close packing: "
                "the fluid is a liquid there, which the gas lacks"
            )

        # What `largest` leaves out is known from the table. Only what lies beyond it is estimated.
        whole, every = mixture, np.exp(ln_rho)
        if left_out := [c for c in self._known[len(self._curves) :] if c.T[0] <= T <= c.T[-1]]:
            whole = self._mixture(T, self._curves + left_out)[0]
            larger = mixture.larger(ln_rho, ln_activity, whole)[len(ln_rho) :]
            every = np.append(every, np.exp(np.minimum(larger, 100)))
        held = np.exp(ln_rho) @ mixture.sizes
        missing = max(1 - held / (every @ whole.sizes + whole.beyond(every)), 0.0)

        def quantities(unknowns: Floats) -> Floats:
            rho = np.exp(unknowns[:-1])
            ions, p = rho @ mixture.sizes, mixture.pressure(rho)
            scalars = [ions, p * T, p / ions, unknowns[-1], mixture.kappa(rho)]
            return np.array([*scalars, missing, *(rho * mixture.sizes / ions)])

        solution, small = np.append(ln_rho, ln_activity), 1e-3
        moves = small * mixture.responses(ln_rho, is_density) * ln_K_error
        values = quantities(solution)
        changes = np.array([quantities(solution + move) - values for move in moves.T])
        errors = np.hypot.reduce(changes, axis=0) / small
        given = _WITH_ERRORS.index("rho" if is_density else "ln_activity")
        values[given], errors[given] = value, 0
        return np.array([values, errors])

    def state(
        self, T: ArrayLike, rho: ArrayLike | None = None, ln_activity: ArrayLike | None = None
    ) -> GasState:
        """The gas at T and either the ion density or the activity. Arrays broadcast.

        Warns:
            RangeWarning: clusters beyond the table's largest would hold over 5% of the ions, or
                the density is no vapor's.
        """
        T, name, value = checked_states(T, rho=rho, ln_activity=ln_activity)
        check.array(name, value, *((-1e6, 1e6) if rho is None else (1e-100, 0.999 * CLOSE_PACKING)))
        if T.size > _MOST_STATES:
            raise InputError(f"that is more than the limit of {_MOST_STATES:,} states")
        pairs = zip(T.ravel().tolist(), value.ravel().tolist(), strict=True)
        solved = np.array([self._solved(*pair, rho is not None) for pair in pairs])
        values, errors = np.moveaxis(solved, 0, -1).reshape(2, -1, *T.shape)
        count = len(_WITH_ERRORS)
        state = GasState(
            settings=self.settings,
            T=T.copy()[()],
            **dict(zip(_WITH_ERRORS, values, strict=False)),
            **{f"{name}_error": error for name, error in zip(_WITH_ERRORS, errors, strict=False)},
            missing=values[count],
            in_range=(values[count] <= _MOST_MISSING) & (values[0] <= _DENSEST_VAPOR),
            shares=dict(zip(self._species, values[count + 1 :], strict=True)),
            shares_error=dict(zip(self._species, errors[count + 1 :], strict=True)),
        )
        if state.note:
            warnings.warn(state.note, RangeWarning, stacklevel=2)
        return state

    def critical_point(self) -> NoReturn:
        """The gas has none, so this raises NoCriticalPointError."""
        raise NoCriticalPointError("the gas of clusters has no liquid: take another source")

    def coexistence(self, T: ArrayLike) -> NoReturn:
        """The gas has no liquid, so this raises NoCriticalPointError."""
        self.critical_point()

    def temperatures_below_critical(
        self, points: int = 200, lowest: float | None = None
    ) -> NoReturn:
        """The gas has no Tc, so this raises NoCriticalPointError."""
        self.critical_point()
