"""Tables of connected clusters, and their file."""

import math
from dataclasses import dataclass, field, fields, replace
from operator import attrgetter
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from clustermc.cluster import sizes
from clustermc.cluster.ionic_fluid import IonicFluid, OfFluid, asked_for, records_of
from clustermc.connected.description import ConnectedCluster
from clustermc.errors import InputError, OutsideTableError
from clustermc.support.arguments import check
from clustermc.support.arguments.rounding import rounded_down, rounded_up, span
from clustermc.support.display.printing import column_lines, columns_of
from clustermc.support.numerics.arrays import Floats
from clustermc.support.storage import hdf5
from clustermc.support.storage.tree import Tree
from clustermc.version import __version__

FORMAT = hdf5.Format(
    name="clustermc connected clusters",
    noun="table of connected clusters",
    newest_version=1,
    units="lengths in a; T is D a k_B T / (z q_0^2); K in a^(3 (ions - 1)); energies in k_B T; "
    "errors are one standard error",
    sections=("clusters",),
    shipped="clusters.h5",
)


_NODE_RATIO = 1.15  # The cubic between such nodes is good to 1e-3 in ln K.


def nodes_between(low: float, high: float) -> Floats:
    """The temperatures at which a curve over this range is stored."""
    return np.geomspace(low, high, math.ceil(math.log(high / low, _NODE_RATIO)) + 1)


def _regen(fluid: IonicFluid, bond_length: float | None) -> str:
    """The command that makes a table for this fluid."""
    bond = "" if bond_length in (None, sizes.BOND_LENGTH) else f" --bond-length {bond_length:.8g}"
    return f"clustermc regen --clusters {fluid.flags}{bond}"


@dataclass(frozen=True, eq=False)
class ClusterCurve(OfFluid):
    """One cluster's ln K and mean U/kT at ascending temperatures, from one annealing."""

    cations: int
    anions: int
    z: float
    bond_length: float
    size_ratio: float
    T: Floats
    ln_K: Floats
    ln_K_error: Floats
    energy: Floats
    energy_error: Floats
    seed: int
    populations: int
    replicas: int

    @classmethod
    def of(cls, constant: Any) -> "ClusterCurve":
        """What a table keeps of a result of `cluster_constant`."""
        return cls(**{each.name: getattr(constant, each.name) for each in fields(cls)})

    @property
    def cluster(self) -> ConnectedCluster:
        """Its ions and its bonds."""
        return ConnectedCluster(
            self.cations, self.anions, self.z, self.bond_length, self.size_ratio
        )

    def _mirrored(self) -> "ClusterCurve":
        """The same cluster with every sign reversed."""
        fluid = vars(self.ionic_fluid.mirrored)
        return replace(self, cations=self.anions, anions=self.cations, **fluid)

    @property
    def fluid(self) -> str:
        """The charges, sizes and bonds, in words."""
        return f"{self.ionic_fluid} and bond length {self.bond_length:g}"

    def at(self, T: ArrayLike) -> dict[str, Any]:
        """`ln_K` and `energy` with their errors, by Hermite's cubic in 1/T.

        Raises:
            OutsideTableError: T is beyond the nodes.
        """
        T = check.array("T", T)
        if (wrong := T[(self.T[0] * (1 - 1e-12) > T) | (self.T[-1] * (1 + 1e-12) < T)]).size:
            beyond = float(wrong[0])
            is_cold = beyond < self.T[0]
            wider = (
                f"--T-min {rounded_down(beyond)}" if is_cold else f"--T-max {rounded_up(beyond)}"
            )
            raise OutsideTableError(
                f"T = {beyond:.9g} is outside the range {span(self.T[0], self.T[-1])} of the "
                f"clusters of {self.fluid}: `{_regen(self.ionic_fluid, self.bond_length)} {wider}` "
                "makes a wider table"
            )
        right = np.clip(np.searchsorted(self.T, T), 1, len(self.T) - 1)
        left, beta, slope = right - 1, 1 / self.T, -self.energy * self.T
        width = beta[right] - beta[left]
        t, rise = (1 / T - beta[left]) / width, self.ln_K[right] - self.ln_K[left]
        bend = (1 - t) * (slope[left] * width - rise) - t * (slope[right] * width - rise)
        return {
            "ln_K": self.ln_K[left] + t * rise + t * (1 - t) * bend,
            # The errors of neighbouring nodes go together, since one annealing passed both.
            "ln_K_error": np.interp(T, self.T, self.ln_K_error),
            "energy": self.energy[left] + t * (self.energy[right] - self.energy[left]),
            "energy_error": np.interp(T, self.T, self.energy_error),
        }


@dataclass(frozen=True, eq=False, repr=False)
class ClusterTable(hdf5.Stored):
    """Constants of connected clusters, of one fluid or several. Get it from `load_clusters`.

    Where a method's `size_ratio` or `bond_length` is left out, the table must have just one for
    that z, or else the usual 1 or 2.
    """

    clusters: dict[str, ClusterCurve] = field(default_factory=dict)
    package_version: str = __version__
    origin: str = field(default="memory", metadata={"stored": False})
    _format = FORMAT

    def of_fluid(
        self, z: float, size_ratio: float | None = None, bond_length: float | None = None
    ) -> list[ClusterCurve]:
        """All the clusters of one fluid, from the smallest up."""
        held = self.clusters.values()
        fluid = asked_for(z, size_ratio, held)
        curves = records_of(fluid, held)
        own = [curve for curve in curves if curve.ionic_fluid.matches(fluid)]
        curves = own or [curve._mirrored() for curve in curves]
        if bond_length is not None or len({curve.bond_length for curve in curves}) > 1:
            bond = sizes.BOND_LENGTH if bond_length is None else bond_length
            bond = check.positive("bond_length", bond)
            curves = [curve for curve in curves if sizes.is_same(curve.bond_length, bond)]
        if not curves:
            wanted = {"z": z, "size_ratio": size_ratio, "bond_length": bond_length}
            asked = ", ".join(f"{name} = {v:g}" for name, v in wanted.items() if v is not None)
            others = "; ".join(sorted({curve.fluid for curve in held})) or "none"
            raise OutsideTableError(
                f"{self.origin} has no single set of clusters for {asked}, but has {others}: "
                f"choose one, or make another with `{_regen(fluid, bond_length)}`"
            )
        return sorted(curves, key=lambda curve: (curve.cations + curve.anions, curve.cations))

    def curve(
        self,
        cations: int,
        anions: int,
        z: float,
        size_ratio: float | None = None,
        bond_length: float | None = None,
    ) -> ClusterCurve:
        """One cluster's nodes."""
        wanted = check.whole("cations", cations, 0), check.whole("anions", anions, 0)
        if not all(wanted):
            raise InputError("a cluster needs ions of both signs")
        for curve in self.of_fluid(z, size_ratio, bond_length):
            if (curve.cations, curve.anions) == wanted:
                return curve
        raise OutsideTableError(
            f"{self.origin} has no cluster of {wanted[0]} cations and {wanted[1]} anions for "
            f"z = {z:g}: `cluster_constant` or `clustermc cluster` computes any"
        )

    def ln_K(self, cations: int, anions: int, z: float, T: ArrayLike, **fluid: float) -> Any:
        """ln K at one T or an array of them. `fluid` may give size_ratio and bond_length."""
        return self.curve(cations, anions, z, **fluid).at(T)["ln_K"]

    def ln_K_error(self, cations: int, anions: int, z: float, T: ArrayLike, **fluid: float) -> Any:
        """The standard error of `ln_K`."""
        return self.curve(cations, anions, z, **fluid).at(T)["ln_K_error"]

    def energy(self, cations: int, anions: int, z: float, T: ArrayLike, **fluid: float) -> Any:
        """The cluster's mean U/kT."""
        return self.curve(cations, anions, z, **fluid).at(T)["energy"]

    def summary(self) -> list[dict[str, Any]]:
        """For each fluid: how many clusters it has, how large, at which T, and how precisely."""
        rows = []
        for fluid in sorted({(c.z, c.size_ratio, c.bond_length) for c in self.clusters.values()}):
            curves = self.of_fluid(*fluid)
            rows.append(
                dict(zip(("z", "size_ratio", "bond_length"), fluid, strict=True))
                | {
                    "clusters": len(curves),
                    "largest": curves[-1].cations + curves[-1].anions,
                    "T_min": max(float(curve.T[0]) for curve in curves),
                    "T_max": min(float(curve.T[-1]) for curve in curves),
                    "worst_error": max(float(curve.ln_K_error.max()) for curve in curves),
                }
            )
        return rows

    def columns(self, T: float | None = None) -> dict[str, list[Any]]:
        """A row for each cluster and each of its nodes, or for each cluster at one T."""
        names = "z", "size_ratio", "bond_length", "cations", "anions"
        columns: dict[str, list[Any]] = {}
        for curve in sorted(self.clusters.values(), key=attrgetter(*names)):
            at = curve.T if T is None else np.array([T])
            found = {name: getattr(curve, name) for name in names} | {"T": at} | curve.at(at)
            for name, values in found.items():
                columns.setdefault(name, []).extend(np.broadcast_to(values, at.shape).tolist())
        return columns

    def as_tree(self) -> Tree:
        """All that its file holds."""
        return FORMAT.sealed(self)

    def __repr__(self) -> str:
        title = f"Connected clusters from {self.origin}, made by clustermc {self.package_version}"
        rows = self.summary()
        return "\n".join([title, *(column_lines(columns_of(rows), digits=4) if rows else [])])


def load_clusters(path: str | PathLike[str] | None = None) -> ClusterTable:
    """Read a table of connected clusters, or the shipped one, and check its checksums.

    Raises:
        TableError: the file is missing, damaged, altered, of another kind, or in a newer format.

    Examples:
        >>> round(float(load_clusters().ln_K(cations=2, anions=4, z=2, T=0.046)))
        77
    """
    return FORMAT.load(path, ClusterTable)
