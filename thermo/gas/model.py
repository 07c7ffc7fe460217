"""The gas of clusters: the object that users build, and what it returns."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import clustermc.errors
from clustermc.cluster.sizes import described
from clustermc.connected.table import ClusterTable, load_clusters
from clustermc.support.display.printing import column_lines, with_error
from clustermc.support.numerics.arrays import Floats
from thermo.errors import InputError, OutsideTableError, RangeWarning, check
from thermo.gas.mixture import Mixture
from thermo.results import Columns, Result
from thermo.solvers.properties import CLOSE_PACKING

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
        return (
            f"{described(self.z, self.size_ratio)}, bond length {self.bond_length:g}, clusters of "
            f"up to {self.largest} ions{' that exclude volume' * self.excluded_volume}\n"
            f"K from {self.table}"
        )


@dataclass(frozen=True, eq=False, repr=False)
class GasState(Result):
    """The gas at one state or an array of them. Errors are those that the table's constants give.

    Attributes:
        pressure: rho T times the `osmotic_coefficient`, which is p / (rho k T).
        ln_activity: of one cation with z anions.
        kappa: the inverse Debye length, in units of 1/a.
        shares: by (cations, anions), the share of the ions in each cluster and free ion.
        missing: an estimate of the share that larger clusters would have; 1 if it has no bound.
        in_range: whether that is below 5%, and the density below 0.05.
    """

    settings: Any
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

    def lines(self, most_rows: int | None = None) -> Iterator[str]:
        yield f"Gas of clusters: {self.settings}".replace("\n", "\n  ")
        yield ""
        columns: Columns = {"T": self.T}
        for name in _WITH_ERRORS:
            pairs = np.ravel(getattr(self, name)), np.ravel(getattr(self, f"{name}_error"))
            columns[name] = list(map(with_error, *pairs))
        yield from column_lines(columns | {"missing": self.missing}, most_rows, digits=3)
        if np.size(self.T) == 1:
            yield "  share of the ions, by (cations, anions):"
            for cluster, share in self.shares.items():
                if share >= _SHOWN_SHARE:
                    error = self.shares_error[cluster].item()
                    yield f"    {cluster!s:9} {with_error(share.item(), error)}"
        yield from [f"note: {self.note}"] * bool(self.note)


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
        if not isinstance(table, ClusterTable | str | PathLike | None):
            raise InputError(f"table must come from load_clusters or be a path, got {table!r}")
        loaded = table if isinstance(table, ClusterTable) else load_clusters(table)
        most = math.inf if largest is None else check.whole("largest", largest, 2)
        try:
            curves = loaded.of_fluid(z, size_ratio, bond_length)
        except clustermc.errors.InputError as error:
            raise InputError(str(error)) from None
        except clustermc.errors.OutsideTableError as error:
            raise OutsideTableError(str(error)) from None
        self._curves = [curve for curve in curves if curve.cluster.ions <= most]
        if not self._curves:
            raise OutsideTableError(f"{loaded.origin} has no cluster of at most {most} ions")
        self._species = [(1, 0), (0, 1), *((c.cations, c.anions) for c in self._curves)]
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

    def _mixture(self, T: float) -> tuple[Mixture, Floats]:
        """The species at T, and the errors of their ln K."""
        try:
            values = [curve.at(T) for curve in self._curves]
        except clustermc.errors.OutsideTableError as error:
            remedy = "`clustermc regen --clusters` with --T-min or --T-max makes a wider table"
            raise OutsideTableError(f"{error}: {remedy}") from None
        cations, anions = np.array(self._species, dtype=float).T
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
        mixture, ln_K_error = self._mixture(T)
        ln_rho, ln_activity = mixture.solve(
            value if is_density else None, 0.0 if is_density else value, CLOSE_PACKING
        )
        if ln_rho.max() < -600:
            raise InputError(f"at ln_activity = {value:g} the gas is too dilute for a double")
        if ln_rho.max() > 1 or np.exp(ln_rho) @ mixture.sizes > CLOSE_PACKING:
            raise InputError(
                f"at ln_activity = {value:g} and T = {T:g} the gas would be past close packing: "
                "the fluid is a liquid there, which the gas lacks"
            )

        def quantities(unknowns: Floats) -> Floats:
            rho = np.exp(unknowns[:-1])
            ions, p = rho @ mixture.sizes, mixture.pressure(rho)
            scalars = [ions, p * T, p / ions, unknowns[-1], mixture.kappa(rho)]
            return np.array([*scalars, mixture.missing_share(rho), *(rho * mixture.sizes / ions)])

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
        if (rho is None) == (ln_activity is None):
            raise InputError("give exactly one of rho and ln_activity")
        if rho is None:
            value = check.array("ln_activity", ln_activity, -1e6, 1e6)
        else:
            value = check.array("rho", rho, 1e-100, 0.999 * CLOSE_PACKING)
        try:
            T, value = np.broadcast_arrays(temperatures := check.array("T", T), value)
        except InputError:
            raise
        except ValueError:
            raise InputError(
                f"T of shape {temperatures.shape} does not go with {value.shape}"
            ) from None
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
