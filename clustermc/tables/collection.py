"""A whole table."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from clustermc.cutoffs.rules import CutoffRule
from clustermc.errors import OutsideTableError
from clustermc.support.arguments import check
from clustermc.support.numerics.arrays import Floats
from clustermc.tables.curve import Curve


@dataclass(frozen=True)
class TableSettings:
    """Everything that decides the numbers in a table.

    Attributes:
        z, z_min: the table holds every cluster 1 <= m <= z' for z_min <= z' <= z.
        T_max: None for as far as the cutoff rule allows, or else 0.15.
        rtol: the standard error of Monte Carlo nodes; None for a default that depends on m.
        posterior: whether neutral clusters with m >= 3 get the posterior of a rational fit.
        shapes: whether every cluster gets the screening and volume of its true exclusion zone.
    """

    z: int = 4
    z_min: int = 1
    T_min: float = 0.005
    T_max: float | None = None
    cutoff: str = "optimal"
    satellite_diameter: float = 1.0
    rtol: float | None = None
    seed: int = 0
    posterior: bool = False
    shapes: bool = field(default=False, metadata={"optional": True})


def cluster_name(m: int, z: int) -> str:
    """A cluster's name in the file."""
    return f"m{m}_z{z}"


@dataclass(frozen=True, eq=False, repr=False)
class Tables:
    """Association constants as functions of T. Get one from `load_tables`.

    Attributes:
        clusters: the curves by name, such as "m3_z3".
        tetramer_fits: I_{3,3} at the paper's cutoff 0.196/T, "as_defined" and with
            "point_satellites"; empty unless the table covers z = 3.
        origin: where the table was read from.
    """

    package_version: str
    settings: TableSettings
    clusters: dict[str, Curve]
    tetramer_fits: dict[str, Curve]
    origin: str = field(default="memory", metadata={"stored": False})

    def made_with(self, cutoff: str | float | None) -> "Tables":
        """This table, or an OutsideTableError if a cutoff is given and the table has another."""
        rule = self.settings.cutoff if cutoff is None else str(CutoffRule.parse(cutoff))
        if rule != self.settings.cutoff:
            raise OutsideTableError(
                f"{self.origin} was made with the cutoff {self.settings.cutoff}, not {rule}"
            )
        return self

    def curve(self, m: float, z: float) -> Curve:
        """All that the table holds on one cluster."""
        wanted = check.finite("m", m), check.finite("z", z)
        for curve in self.clusters.values():
            if (curve.m, curve.z) == wanted:
                return curve
        raise OutsideTableError(
            f"the table holds no cluster m = {m:g}, z = {z:g}: it has 1 <= m <= z for z from "
            f"{self.settings.z_min} to {self.settings.z}; run regen with another --z"
        )

    def _evaluate(
        self, method: Callable[[Curve, ArrayLike], Floats], m: ArrayLike, z: ArrayLike, T: ArrayLike
    ) -> Floats:
        ms, zs = check.array("m", m), check.array("z", z)
        if ms.ndim == zs.ndim == 0:
            return method(self.curve(ms.item(), zs.item()), T)
        ms, zs, Ts = check.broadcast(m=ms, z=zs, T=check.array("T", T))
        values = np.empty(Ts.shape)
        for each_m, each_z in np.unique([ms.ravel(), zs.ravel()], axis=1).T:
            rows = (ms == each_m) & (zs == each_z)
            values[rows] = method(self.curve(each_m, each_z), Ts[rows])
        return values

    def ln_K(self, m: ArrayLike, z: ArrayLike, T: ArrayLike) -> Floats:
        """ln K. Each of m, z and T is a number or an array, and they broadcast.

        Raises:
            OutsideTableError: the cluster or a temperature is not in the table.
        """
        return self._evaluate(Curve.ln_K, m, z, T)

    def ln_K_error(self, m: ArrayLike, z: ArrayLike, T: ArrayLike) -> Floats:
        """The error of `ln_K`, from the nodes and from interpolation."""
        return self._evaluate(Curve.ln_K_error, m, z, T)

    def I(self, m: ArrayLike, z: ArrayLike, T: ArrayLike) -> Floats:
        """K over its low-temperature limit."""
        return self._evaluate(Curve.I, m, z, T)

    def R(self, m: ArrayLike, z: ArrayLike, T: ArrayLike) -> Floats:
        """The cutoff radius."""
        return self._evaluate(Curve.R, m, z, T)

    def summary(self) -> list[dict[str, Any]]:
        """A row for each cluster, by z and then m: its range, nodes and errors."""
        return [_summary(c) for c in sorted(self.clusters.values(), key=lambda c: (c.z, c.m))]

    def __repr__(self) -> str:
        settings, notes = self.settings, []
        ends = "cluster" if settings.cutoff == "bjerrum" else "minimum"
        lines = [
            f"Association constants from {self.origin}",
            f"cutoff {settings.cutoff}, satellite diameter {settings.satellite_diameter:g}, "
            f"seed {settings.seed}, clustermc {self.package_version}"
            f"{', with shapes' if settings.shapes else ''}",
            f"  m  z    T from      T to  {ends} ends  nodes  error of ln K: median  largest",
        ]
        for row in self.summary():
            m, z, low, high, end, nodes, median, largest, gap = row.values()
            ending = "-" if end is None else f"{end:.4f}"
            errors = f"{median:23.1e}{largest:9.1e}"
            lines.append(f"{m:3}{z:3}{low:10.4g}{high:10.4g}{ending:>14}{nodes:7}{errors}")
            if gap:
                notes.append(
                    f"  m = {m}, z = {z}: the cutoff drops between T = {gap['T_min']:.5f} and "
                    f"{gap['T_max']:.5f}, where the error is {gap['ln_K_error']:.0e}"
                )
        return "\n".join(lines + notes)


def _summary(curve: Curve) -> dict[str, Any]:
    T, index = curve.nodes.T, curve.gap
    errors, gap = curve.ln_K_error((T[1:] + T[:-1]) / 2), None
    if index is not None and errors[index] > 3 * np.delete(errors, index).max():
        gap = {"T_min": T[index], "T_max": T[index + 1], "ln_K_error": errors[index]}
        errors = np.delete(errors, index)
    return {
        "m": curve.m,
        "z": curve.z,
        "T_min": curve.T_range[0],
        "T_max": curve.T_range[1],
        "T_end": curve.T_end,
        "nodes": len(T),
        "median_ln_K_error": float(np.median(errors)),
        "largest_ln_K_error": float(errors.max()),
        "gap": gap,
    }
