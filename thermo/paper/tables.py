"""Tables II and III, and their extension to every z that a table of constants holds."""

from dataclasses import dataclass
from typing import Any

from clustermc.tables import Tables
from thermo.errors import NoCriticalPointError, OutsideTableError
from thermo.model import Model
from thermo.paper import published
from thermo.results import CriticalPoint

Row = dict[str, Any]


@dataclass(frozen=True, repr=False)
class CriticalTables:
    """Critical points by z. It prints as the tables.

    Attributes:
        modes: the paper's standard model, and pure DH under z = 0.
        ensemble: the ensemble scheme with angular radii and bcc cores.
        missing: why each of the others has no critical point.
    """

    modes: dict[int, CriticalPoint]
    ensemble: dict[int, CriticalPoint]
    missing: list[str]

    def rows(self) -> list[Row]:
        """A row for each number, with the published one and the simulation's where they exist."""
        rows = []
        for table, points in ("II", self.modes), ("III", self.modes), ("extension", self.ensemble):
            for z, point in points.items():
                computed, printed = _numbers(table, z, point)
                rows += [
                    {
                        "table": table,
                        "z": z or "DH",
                        "quantity": name,
                        "computed": value,
                        "published": printed.get(name),
                        "difference": value - printed[name] if printed else None,
                        "simulation": published.SIMULATION.get(z, {}).get(name),
                    }
                    for name, value in computed.items()
                ]
        return rows

    def _table_two(self) -> list[str]:
        lines = [
            "Table II. Critical parameters: bcc cores, angular radii but a_4 = 1.41, modes",
            f"{'':17}{'Tc':>11}{'rho_c':>11}{'x_c':>11}{'Z_c':>11}{'free ions':>11}",
        ]
        for z, point in self.modes.items():
            computed, printed = _numbers("II", z, point)
            changes = (computed[name] / printed[name] - 1 for name in computed)
            lines += [
                f"{z or 'DH':>4}  computed   " + "".join(f"{v:11.5g}" for v in computed.values()),
                "      published  " + "".join(f"{v:11.5g}" for v in printed.values()),
                "      difference " + "".join(f"{v:+z11.2%}" for v in changes),
            ]
        return [*lines, "The published Z_c of DH is a misprint for 16 ln 2 - 11 = 0.09035."]

    def _table_three(self) -> list[str]:
        names = self.modes[max(self.modes)].species
        lines = [
            "Table III. Mole fractions at the critical point, in percent",
            " " * 17 + "".join(f"{name:>11}" for name in names),
        ]
        for z in sorted(self.modes.keys() - {0}):
            computed, printed = self.modes[z].mole_fractions, published.MOLE_FRACTIONS[z]
            lines += [
                f"{z:4}  computed   " + "".join(f"{100 * y:11.2f}" for y in computed),
                "      published  " + "".join(f"{100 * y:11.2f}" for y in printed),
                "      difference " + "".join(f"{100 * y:+z11.2f}" for y in computed - printed),
            ]
        return lines

    def _extension(self) -> list[str]:
        lines = [
            "Beyond the paper: ensemble solvation (l <= 16, angular radii, bcc cores)",
            f"{'':4}{'ensemble':>22}{'modes':>22}{'published simulation':>22}",
            "   z" + f"{'Tc':>11}{'rho_c':>11}" * 3,
        ]
        notes = []
        for z, point in self.ensemble.items():
            sources = vars(point), vars(self.modes[z]) if z in self.modes else {}
            cells = [
                f"{source[name]:11.4g}" if source else f"{'-':>11}"
                for source in (*sources, published.SIMULATION.get(z))
                for name in ("T", "rho")
            ]
            lines.append(f"{z:4}" + "".join(cells))
            if point.uncertainty:
                name, change, _ = point.uncertainty.largest
                notes.append(
                    f"z = {z} is an extension of the published theory, and a fragile one: "
                    f"1% in {name} moves Tc by {change:+.0f}%."
                )
        return lines + notes

    def __repr__(self) -> str:
        parts = self._table_two(), self._table_three(), self._extension(), self.missing
        return "\n\n".join("\n".join(part) for part in parts if part)


def _numbers(table: str, z: int, point: CriticalPoint) -> tuple[dict[str, float], dict[str, float]]:
    """A table's computed and published entries for one z."""
    if table == "III":
        names = [f"y_{name}" for name in point.species] if z else []
        return (
            dict(zip(names, point.mole_fractions.tolist(), strict=False)),
            dict(zip(names, published.MOLE_FRACTIONS.get(z, ()), strict=True)),
        )
    computed = {name: getattr(point, name) for name in ("T", "rho", "x", "Z")}
    computed["y_free"] = float(point.mole_fractions[:2].sum())
    if point.uncertainty:
        name, change, _ = point.uncertainty.largest
        computed[f"d_ln_T_d_ln_{name}"] = change
    return computed, published.CRITICAL[z] if table == "II" else {}


def critical_tables(tables: Tables) -> CriticalTables:
    """Solve for every critical point. One that the table cannot give is listed as missing."""
    result = CriticalTables({0: Model(1, theory="DH").critical_point()}, {}, [])
    for z in range(tables.settings.z_min, tables.settings.z + 1):
        for solvation in ("modes", "ensemble") if z in published.CRITICAL else ("ensemble",):
            try:
                point = Model(z, solvation=solvation, tables=tables).critical_point()
                getattr(result, solvation)[z] = point
            except (NoCriticalPointError, OutsideTableError) as error:
                result.missing.append(f"z = {z}, {solvation}: {error}")
    return result
