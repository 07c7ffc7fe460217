"""The gas of clusters: the object that users build, and what it returns."""

import math
import warnings
from os import PathLike
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from clustermc.cluster.ionic_fluid import OfFluid
from clustermc.connected.table import ClusterCurve, ClusterTable, load_clusters
from clustermc.errors import OutOfReachError
from clustermc.support.arguments import check
from clustermc.support.arguments.spelling import named
from clustermc.support.numerics.arrays import Floats
from thermo.errors import InputError, NoCriticalPointError, OutsideTableError, RangeWarning
from thermo.gas import validity
from thermo.gas.mixture import Interaction, Mixture, Solution
from thermo.gas.results import GasSettings, GasState
from thermo.sources.interface import checked_states
from thermo.theory.free_energy import CLOSE_PACKING

_MOST_STATES = 10_000
_STATES_AT_ONCE = 256


def _species(curves: list[ClusterCurve]) -> list[tuple[int, int]]:
    return [(1, 0), (0, 1), *((curve.cations, curve.anions) for curve in curves)]


class ClusterGas(OfFluid):
    """The vapor of an ionic fluid, as a mixture of connected clusters. Nothing in it is fitted.

    It has no liquid, and so no coexistence and no critical point.

    Args:
        z: the cation's charge over the size of the anion's.
        table: from `clustermc.load_clusters`, or a path. The default is the shipped table.
        size_ratio, bond_length: which clusters, if the table has several sets for this z.
        largest: leave out clusters with more ions.
        excluded_volume: add a second virial term for the space that the clusters take.
        second_virial: add the whole second virial coefficients instead: the space that bonds
            exclude, and the pull of charges and dipoles beyond it. A warm gas needs them.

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
        second_virial: bool = False,
    ) -> None:
        if excluded_volume and second_virial:
            raise InputError(f"give {named('excluded_volume', 'second_virial')}, not both")
        self._interaction: Interaction = "excluded volume" if excluded_volume else "none"
        if second_virial:
            self._interaction = "second virial"
        loaded = check.loaded("table", table, ClusterTable, load_clusters)
        most = math.inf if largest is None else check.whole("largest", largest, 2)
        self._known = curves = loaded.of_fluid(z, size_ratio, bond_length)
        self._curves = [curve for curve in curves if curve.cluster.ions <= most]
        self.z, self.size_ratio = curves[0].z, curves[0].size_ratio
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
            second_virial=bool(second_virial),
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
            fluid=self.ionic_fluid,
            T=T,
            bond_length=self.settings.bond_length,
            cations=cations,
            anions=anions,
            ln_K=np.array([0, 0, *(each["ln_K"] for each in values)]),
            interaction=self._interaction,
        )
        return mixture, np.array([0, 0, *(each["ln_K_error"] for each in values)])

    def _missing(self, mixture: Mixture, found: Solution) -> Floats:
        """What `largest` leaves out is known from the table, and only the rest is estimated."""
        T, whole, every = mixture.T, mixture, np.exp(found.ln_rho)
        held = every @ mixture.sizes
        if left_out := [c for c in self._known[len(self._curves) :] if c.T[0] <= T <= c.T[-1]]:
            whole = self._mixture(T, self._curves + left_out)[0]
            larger = mixture.larger(found, whole)[:, len(mixture.ln_K) :]
            every = np.hstack([every, np.exp(np.minimum(larger, 100))])
        return np.maximum(1 - held / (every @ whole.sizes + whole.beyond(every)), 0.0)

    def _solved(
        self, mixture: Mixture, ln_K_error: Floats, given: Floats, is_density: bool
    ) -> dict[str, Any]:
        """The fields of a `GasState`, with the states along the first axis."""
        T, start = mixture.T, np.zeros(len(given)) if is_density else given
        found = mixture.solve(given if is_density else None, start, CLOSE_PACKING)
        each = np.exp(np.minimum(found.ln_rho, 2))
        rho = each @ mixture.sizes
        if (is_empty := found.ln_rho.max(axis=1) < -600).any():
            at = given[is_empty][0]
            raise OutOfReachError(f"at ln_activity = {at:g} the gas is too dilute for a double")
        if (is_full := rho > CLOSE_PACKING).any():
            raise OutOfReachError(
                f"at ln_activity = {given[is_full][0]:g} and T = {T:g} the gas would be past close "
                "packing: the fluid is a liquid there, which the gas lacks"
            )
        shares, p, kappa = (
            each * mixture.sizes / rho[:, None],
            mixture.pressure(found),
            mixture.kappa(each),
        )

        # What one error of each constant does, with the constants along the last axis.
        moves = mixture.responses(found, is_density) * ln_K_error
        of_each, of_activity = moves[:, :-1], moves[:, -1]
        of_rho = np.einsum("ps,pst->pt", shares, of_each)
        of_p = (each * ln_K_error + (each @ mixture.cations)[:, None] * of_activity) / p[:, None]
        charged = each * mixture.charges**2
        charged /= np.maximum(charged.sum(axis=1, keepdims=True), 1e-300)
        # The value, its changes, and what those are relative to.
        with_changes: dict[str, tuple[Floats, Floats, Any]] = {
            "rho": (given if is_density else rho, of_rho * (not is_density), rho),
            "pressure": (p * T, of_p, p * T),
            "osmotic_coefficient": (p / rho, of_p - of_rho, p / rho),
            "ln_activity": (found.ln_activity, of_activity, 1.0),
            "kappa": (kappa, np.einsum("ps,pst->pt", charged, of_each) / 2, kappa),
            "shares": (shares, of_each - of_rho[:, None], shares),
        }
        missing = self._missing(mixture, found)
        in_range = validity.in_range(mixture, rho, found.ln_activity, missing)
        fields: dict[str, Any] = {"missing": missing, "in_range": in_range}
        fields["species_ln_gamma"] = found.potentials
        for name, (value, changes, unit) in with_changes.items():
            fields |= {
                name: value,
                f"{name}_error": np.abs(unit) * np.linalg.norm(changes, axis=-1),
            }
        return fields

    def state(
        self, T: ArrayLike, rho: ArrayLike | None = None, ln_activity: ArrayLike | None = None
    ) -> GasState:
        """The gas at T and either the ion density or the activity. Arrays broadcast.

        Warns:
            RangeWarning: at some state ln gamma may be off by more than 0.03.
        """
        T, name, value = checked_states(T, rho=rho, ln_activity=ln_activity)
        check.array(name, value, *((-1e6, 1e6) if rho is None else (1e-100, 0.999 * CLOSE_PACKING)))
        if T.size > _MOST_STATES:
            raise InputError(f"that is more than the limit of {_MOST_STATES:,} states")
        order, parts = np.argsort(T.ravel(), kind="stable"), []
        for each, first, count in zip(*np.unique(T.ravel()[order], True, False, True), strict=True):
            mixture, ln_K_error = self._mixture(float(each), self._curves)
            given = value.ravel()[order[first : first + count]]
            for some in np.array_split(given, -(-count // _STATES_AT_ONCE)):
                parts.append(self._solved(mixture, ln_K_error, some, rho is not None))
        fields: dict[str, Any] = {}
        for name in parts[0]:
            values = np.concatenate([part[name] for part in parts])[np.argsort(order)]
            if values.ndim == 1:
                fields[name] = values.reshape(T.shape)[()]
            else:
                fields[name] = dict(zip(self._species, values.T.reshape(-1, *T.shape), strict=True))
        state = GasState(settings=self.settings, T=T[()], **fields)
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
