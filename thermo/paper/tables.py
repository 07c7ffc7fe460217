"""Tables II and III, and their extension to every z that a table of constants holds."""

import warnings
from dataclasses import dataclass, field
from typing import Any

from clustermc.simulation.results import SimulatedCriticalPoint
from clustermc.simulation.storage import Simulations, load_simulations
from clustermc.support.display.printing import with_error
from clustermc.tables import Tables
from thermo.errors import NoCriticalPointError, NotConvergedError, OutsideTableError, RangeWarning
from thermo.model import Model
from thermo.paper import published
from thermo.results import CriticalPoint

Row = dict[str, Any]
SCHEMES = ("modes", "ensemble", "shape")


@dataclass(frozen=True, repr=False)
class CriticalTables:
    """Critical points by z. It prints as the tables.

    Attributes:
        modes: the paper's standard model, and pure DH under z = 0.
        ensemble: the ensemble scheme with angular radii and bcc cores.
        missing: why each of the others has no critical point.
        shape: true exclusion zones with bcc cores, if the table has them.
        simulated: our own simulations, in their largest boxes.
    """

    modes: dict[int, CriticalPoint]
    ensemble: dict[int, CriticalPoint]
    missing: list[str]
    shape: dict[int, CriticalPoint] = field(default_factory=dict)
    simulated: dict[int, SimulatedCriticalPoint] = field(default_factory=dict)

    def rows(self) -> list[Row]:
        """A row for each number, with the published one and the simulations' where they exist.

        `simulation` is the published simulation, and `simulated` our own.
        """
        rows = []
        tables = {
            "II": self.modes,
            "III": self.modes,
            "extension": self.ensemble,
            "shape": self.shape,
        }
        for table, points in tables.items():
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
                        **_miss(value, self.simulated.get(z), name),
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
        return [
            *lines,
            "The -90% is the paper's misprint: its own Z_c of DH is 16 ln 2 - 11 = 0.09035.",
        ]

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

    def _beyond(self) -> list[str]:
        lines = []
        for quantity, title in ("T", "Tc"), ("rho", "rho_c"):
            lines += [
                f"{title} with bcc cores, and in brackets its miss of our simulation",
                f"   z{'published':>11}{'simulated here':>22}"
                + "".join(f"{s:>19}" for s in SCHEMES),
            ]
            for z in sorted({*self.ensemble, *self.shape, *self.modes} - {0}):
                judge, printed = (
                    self.simulated.get(z),
                    published.SIMULATION.get(z, {}).get(quantity),
                )
                ours = (
                    with_error(getattr(judge, quantity), getattr(judge, f"{quantity}_error"))
                    if judge
                    else "-"
                )
                cells = [
                    _with_miss(getattr(self, scheme).get(z), judge, quantity) for scheme in SCHEMES
                ]
                lines.append(
                    f"{z:4}{printed or '-':>11}{ours:>22}" + "".join(f"{c:>19}" for c in cells)
                )
            lines.append("")
        boxes = ", ".join(f"{point.box:g}" for point in self.simulated.values())
        lines.append(
            f"The simulations' errors are statistical. Their boxes have the sides {boxes}."
        )
        for z, point in self.ensemble.items():
            if point.uncertainty:
                name, change, _ = point.uncertainty.largest
                lines.append(
                    f"z = {z} is an extension of the published theory. The ensemble's is fragile: "
                    f"1% in {name} moves Tc by {change:+.0f}%."
                )
        return lines

    def _clusters(self) -> list[str]:
        judged = [z for z in self.simulated if z in self.ensemble or z in self.shape]
        if not judged:
            return []
        longest = self.simulated[max(judged)]
        lines = [
            f"Mole fractions at each critical point, in percent; simulated bonds end at "
            f"{longest.bond_length:g} a",
            " " * 17 + "".join(f"{name:>11}" for name in longest.species),
        ]
        for z in judged:
            points = {"simulated": self.simulated[z]} | {
                s: getattr(self, s).get(z) for s in SCHEMES
            }
            lines += [
                f"{z if name == 'simulated' else '':>4}  {name:11}"
                + "".join(f"{100 * y:11.2f}" for y in point.mole_fractions)
                for name, point in points.items()
                if point
            ]
        return lines

    def brief(self) -> str:
        """Table II's temperatures and densities beside the published ones, in a few lines."""
        lines = ["Critical points from these constants, beside the paper's Table II"]
        lines.append(f"   z{'Tc':>10}{'published':>11}{'rho_c':>12}{'published':>11}")
        for z in sorted(self.modes.keys() - {0}):
            point, printed = self.modes[z], published.CRITICAL[z]
            lines.append(
                f"{z:4}{point.T:10.5f}{printed['T']:11.5f}{point.rho:12.5f}{printed['rho']:11.5f}"
            )
        return "\n".join(lines + [line for line in self.missing if "modes" in line])

    def __repr__(self) -> str:
        parts = (
            self._table_two(),
            self._table_three(),
            self._beyond(),
            self._clusters(),
            self.missing,
        )
        return "\n\n".join("\n".join(part) for part in parts if part)


def _miss(value: float, judge: SimulatedCriticalPoint | None, name: str) -> dict[str, float | None]:
    """Our simulation's value of a quantity, its error, and the theory's relative miss."""
    found = None if judge is None else _simulated_numbers(judge).get(name)
    return {
        "simulated": found,
        "simulated_error": getattr(judge, f"{name}_error", None),
        "miss": value / found - 1 if found else None,
    }


def _simulated_numbers(point: SimulatedCriticalPoint) -> dict[str, float]:
    shares = dict(zip(point.species, point.mole_fractions.tolist(), strict=True))
    free = {"T": point.T, "rho": point.rho, "y_free": shares["cation"] + shares["anion"]}
    return free | {f"y_{name}": share for name, share in shares.items()}


def _with_miss(point: CriticalPoint | None, judge: SimulatedCriticalPoint | None, name: str) -> str:
    if point is None:
        return "-"
    value = getattr(point, name)
    return f"{value:#.3g}" + (f" ({value / getattr(judge, name) - 1:+z.0%})" if judge else "")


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
    if table != "II":
        computed |= {
            f"y_{n}": float(y) for n, y in zip(point.species, point.mole_fractions, strict=True)
        }
    if point.uncertainty:
        name, change, _ = point.uncertainty.largest
        computed[f"d_ln_T_d_ln_{name}"] = change
    return computed, published.CRITICAL[z] if table == "II" else {}


def critical_tables(tables: Tables, simulations: Simulations | None = None) -> CriticalTables:
    """Solve for every critical point. One that the table cannot give is listed as missing."""
    result = CriticalTables({0: Model(1, theory="DH").critical_point()}, {}, [])
    runs = simulations or load_simulations()
    for z in range(tables.settings.z_min, tables.settings.z + 1):
        for solvation in SCHEMES[z not in published.CRITICAL : 2 + tables.settings.shapes]:
            try:
                with warnings.catch_warnings(action="ignore", category=RangeWarning):  # It shows.
                    point = Model(z, solvation=solvation, tables=tables).critical_point()
                getattr(result, solvation)[z] = point
            except (NoCriticalPointError, OutsideTableError) as error:
                result.missing.append(f"z = {z}, {solvation}: {error}")
        try:
            if runs.boxes(z):
                result.simulated[z] = runs.critical_point(z)
        except NotConvergedError as error:
            result.missing.append(f"z = {z}, simulation: {error}")
    return result
