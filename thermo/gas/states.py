"""The gas at any states: its species, activities and pressure, with their errors."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from clustermc.cluster.interactions import Interactions
from clustermc.connected.description import Species
from clustermc.errors import OutOfReachError
from clustermc.support.numerics.arrays import Floats
from thermo.gas import validity
from thermo.gas.clusters import Clusters
from thermo.gas.missing import missing_shares
from thermo.gas.mixture import Mixture
from thermo.solvers.fluid import CLOSE_PACKING

#: By name, an array with a row for each state; or such arrays by species, or by a limit's words.
Fields = dict[str, Any]
_VALUES_AT_ONCE = 50_000  # States times the square of the species.


def _fields(
    mixture: Mixture, known: Clusters, totals: Floats | None, ln_activity: Floats | None
) -> Fields:
    found, counts = mixture.solve(totals, ln_activity), mixture.clusters.counts
    each = np.exp(np.minimum(found.ln_rho, 2))
    rho = each @ mixture.sizes
    if found.ln_rho.max(axis=1).min() < -600:
        raise OutOfReachError("at so low an activity the gas is too dilute for a double")
    if totals is None and rho.max() > CLOSE_PACKING:
        raise OutOfReachError(
            "at so high an activity the gas would be past close packing: the fluid is a liquid "
            "there, which the gas lacks"
        )
    shares, p, kappa = (
        each * mixture.sizes / rho[:, None],
        mixture.pressure(found),
        mixture.kappa(each),
    )
    # What one error of each constant does, with the constants along the last axis.
    errors = mixture.clusters.ln_K_error
    of_each, of_activity = (response * errors for response in mixture.responses(found))
    of_rho = np.einsum("ps,pst->pt", shares, of_each) * (totals is None)
    of_p = (each * errors + np.einsum("pk,pkt->pt", each @ counts, of_activity)) / p[:, None]
    charged = each * mixture.charges**2
    charged /= np.maximum(charged.sum(axis=1, keepdims=True), 1e-300)
    of_mean = np.einsum("pk,pkt->pt", each @ counts / rho[:, None], of_activity)
    # The value, its changes, and what those are relative to.
    with_changes: dict[str, tuple[Floats, Floats, Any]] = {
        "rho": (rho, of_rho, rho),
        "p_over_kT": (p, of_p, p),
        "osmotic_coefficient": (p / rho, of_p - of_rho, p / rho),
        "ln_activities": (found.ln_activity, of_activity, 1.0),
        "mean_ln_activity": ((each @ counts * found.ln_activity).sum(1) / rho, of_mean, 1.0),
        "kappa": (kappa, np.einsum("ps,pst->pt", charged, of_each) / 2, kappa),
        "shares": (shares, of_each - of_rho[:, None], shares),
    }
    fields: Fields = {"species_ln_gamma": found.potentials}
    for name, (value, changes, unit) in with_changes.items():
        fields |= {name: value, f"{name}_error": np.abs(unit) * np.linalg.norm(changes, axis=-1)}
    for name in "shares", "shares_error", "species_ln_gamma":
        fields[name] = dict(zip(mixture.clusters.species, fields[name].T, strict=True))
    fields["missing"], small = missing_shares(mixture, found, known)
    fields["share_limits"] = validity.share_limits(mixture, rho, fields["missing"], small)
    fields["limits"] = validity.limits(mixture, found, fields["missing"])
    ln_K = np.tile(mixture.clusters.ln_K[:, None], len(rho))
    fields["ln_K"] = dict(zip(mixture.clusters.species, ln_K, strict=True))
    return fields | {"bond_length": np.full(len(rho), mixture.clusters.bond)}


def gas_fields(
    ions: Interactions,
    known: Clusters,
    totals: Floats | None,
    ln_activity: Floats | None = None,
    largest: int | None = None,
    second_virial: bool = True,
) -> Fields:
    """At rows of densities of each kind, or else of activities, as `Mixture.solve` takes them.

    Args:
        largest: leave out the clusters with more ions.
    """
    mixture = Mixture(
        ions, known.some(known.counts.sum(axis=1) <= (largest or np.inf)), second_virial
    )
    count = len(ln_activity if totals is None else totals)  # type: ignore[arg-type]
    pieces = min(-(-count * len(mixture.sizes) ** 2 // _VALUES_AT_ONCE), count)
    return joined(
        (
            rows,
            _fields(mixture, known, *(v if v is None else v[rows] for v in (totals, ln_activity))),
        )
        for rows in np.array_split(np.arange(count), pieces)
    )


def joined(
    parts: Iterable[tuple[np.ndarray, Fields]],
    species: Iterable[Species] = (),
) -> Fields:
    """The fields of some rows each, as those of all. A species that a part lacks has 0 there."""
    rows, fields = zip(*parts, strict=True)
    order = np.concatenate(rows).argsort()

    def whole(values: list[Any]) -> Any:
        if isinstance(values[0], dict):
            keys = dict.fromkeys(key for each in values for key in each)
            if isinstance(next(iter(keys)), tuple):
                keys = dict.fromkeys(sorted({*keys, *species}, key=_species_order))
            none = [np.zeros_like(next(iter(each.values()))) for each in values]
            return {
                key: whole([v.get(key, n) for v, n in zip(values, none, strict=True)])
                for key in keys
            }
        return np.concatenate(values)[order]

    return {name: whole([each[name] for each in fields]) for name in fields[0]}


def _species_order(species: Species) -> tuple[int, Species]:
    """The free ions in their own order, and then the clusters by size."""
    return sum(species), species[::-1] if sum(species) == 1 or len(species) > 2 else species


def reshaped(fields: Fields, shape: tuple[int, ...]) -> Fields:
    """The fields, with their rows in the shape of the states."""

    def shaped(value: Any) -> Any:
        if isinstance(value, dict):
            return reshaped(value, shape)
        is_array = isinstance(value, np.ndarray)
        return value.reshape(shape + value.shape[1:])[()] if is_array else value

    return {name: shaped(value) for name, value in fields.items()}
