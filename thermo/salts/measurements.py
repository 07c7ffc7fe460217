"""A file of measured activity coefficients, for one salt or several."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from clustermc.errors import InputError as SheetError
from clustermc.support.sheets import quantities
from clustermc.support.sheets.headers import Quantity, Unit, spelled
from clustermc.support.sheets.quantities import KELVIN, NO_UNIT, REDUCED
from clustermc.support.sheets.sheet import Sheet
from thermo.errors import InputError
from thermo.salts.salt import checked_charges

_MOLAL = spelled(Unit("mol/kg"), "molkg molkg1 molkgw molkgh2o molkgwater molal m") | spelled(
    Unit("mmol/kg", 1e-3), "mmolkg mmolkg1 mmolkgw"
)
_MOLAR = spelled(Unit("mol/L"), "moll moll1 moldm3 molar M kmolm3") | spelled(
    Unit("mmol/L", 1e-3), "mmoll mmoll1 mM mm molm3"
)
_GAMMA = (
    "gamma γ meangamma gammapm activitycoefficient meanactivitycoefficient "
    "meanionicactivitycoefficient"
)
_DENSITY = spelled(Unit("kg/L"), "kgl kgl1 gcm3 gml kgdm3") | spelled(
    Unit("kg/m3", 1e-3), "kgm3 gl"
)
QUANTITIES = (
    Quantity(
        "concentration",
        "concentration conc",
        _MOLAL | _MOLAR,
        spelled(_MOLAL["m"], "molality m b molkg") | spelled(_MOLAR["M"], "molarity c moll"),
    ),
    Quantity("gamma", _GAMMA, NO_UNIT | spelled(Unit(""), "measured exp expt obs")),
    Quantity("ln gamma", " ".join(f"ln{name}" for name in _GAMMA.split()), NO_UNIT),
    Quantity(
        "log10 gamma",
        " ".join(f"{log}{g}" for g in _GAMMA.split() for log in ("log10", "lg")),
        NO_UNIT,
    ),
    Quantity("gamma_error", "gammaerror γerror gammaerr errorofgamma", NO_UNIT),
    Quantity("salt", "salt name electrolyte compound formula solute"),
    Quantity("charges", "charges"),
    Quantity("density", "density solventdensity", _DENSITY),
    *quantities.SALT,
)
_FORMS_OF_GAMMA: dict[str, Callable[[float], float]] = {
    "gamma": float,
    "ln gamma": math.exp,
    "log10 gamma": lambda value: 10**value,
}
_IDENTITY = ("salt", "z", "q0", "z+", "z-", "charges", "T", "dielectric", "density")


@dataclass
class Measurements:
    """A sheet's rows as the arguments of one fit for each salt, and the rows that were left out.

    `flags` stand in for missing columns and empty cells. A row that names no salt belongs to the
    one above it, as under a merged cell.
    """

    sheet: Sheet
    flags: dict[str, Any]
    trust_units: bool = False
    problems: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._positions = self.sheet.positions(self.sheet.meanings)
        self._units = {key: self.sheet.meanings[i].unit for key, i in self._positions.items()}
        if "T" in self._units:
            self._units["T"] = self._units["T"] or KELVIN
        keys, columns = self._positions.keys(), ", ".join(map(repr, self.sheet.header))
        if self._units.get("concentration") is None or len(keys & _FORMS_OF_GAMMA.keys()) != 1:
            raise InputError(
                f"a fit needs a column of molality or molarity, and one of gamma (the columns are "
                f"{columns})"
            )
        if not (
            keys & {"z", "charges"} or {"z+", "z-"} <= keys or self.flags.keys() & {"z", "charges"}
        ):
            raise InputError(
                f"no charges: add the columns z+ and z-, or --charges (the columns are {columns})"
            )
        if len(keys & {"z+", "z-"}) == 1 or self._units.get("T") == REDUCED:
            raise InputError("a fit needs both z+ and z- or neither, and a temperature in K or °C")

    @property
    def account(self) -> str:
        """Which columns are used as what."""
        uses = {
            i: quantities.described(key, self._units[key]) for key, i in self._positions.items()
        }
        return self.sheet.account(uses, "not used")

    def _number(self, key: str, cell: str) -> float:
        return quantities.converted(
            key, self.sheet.number(cell), self._units[key], self.trust_units
        )

    def _charges(self, cells: dict[str, str]) -> tuple[int, int]:
        if cells.keys() & {"z+", "z-"}:
            cation, anion = quantities.charges(self.sheet, cells.get("z+", ""), cells.get("z-", ""))
            return checked_charges((cation, -anion))
        if "charges" in cells or ("z" not in cells and "charges" in self.flags):
            return checked_charges(cells.get("charges") or self.flags["charges"])
        z, q0 = (
            self._number(k, cells[k]) if k in cells else self.flags.get(k) for k in ("z", "q0")
        )
        if z is None:
            raise InputError("no value for z")
        return checked_charges((z * (q0 or 1), -(q0 or 1)))

    def _point(self, cells: dict[str, str]) -> dict[str, float]:
        (form,) = self._positions.keys() & _FORMS_OF_GAMMA.keys()
        unit, point = self._units["concentration"], {}
        names = {
            "concentration": "molality" if unit in _MOLAL.values() else "molarity",
            form: "gamma",
        }
        for key, name in (names | {"gamma_error": "gamma_error"}).items():
            if key in self._positions:
                self._column = key
                value = self._number(key, cells.get(key, ""))
                point[name] = (
                    _FORMS_OF_GAMMA[form](min(value, 300)) if key == form != "gamma" else value
                )
                if point[name] < 0 or (point[name] == 0 and key != "concentration"):
                    raise InputError(f"{name} must be positive, got {value:g}")
        return point

    def _conditions(self, cells: dict[str, str]) -> dict[str, Any]:
        self._column = next(
            (key for key in ("z+", "charges", "z") if key in self._positions), "concentration"
        )
        found: dict[str, Any] = {
            "name": cells.get("salt", "").strip(),
            "charges": self._charges(cells),
        }
        for key, name in ("T", "kelvin"), ("dielectric", "dielectric"), ("density", "density"):
            if key in cells:
                self._column = key
                found[name] = round(self._number(key, cells[key]), 9)
            elif name in self.flags:
                found[name] = self.flags[name]
        return found

    def salts(self) -> list[dict[str, Any]]:
        """The arguments of `fit_contact_distance`, in the order in which the salts first appear."""
        found: dict[Any, dict[str, Any]] = {}
        above: dict[str, str] = {}
        for line, row in self.sheet.rows:
            if not self.sheet.is_data(row):
                continue
            self._column = ""
            try:
                whole = self.sheet.cells(row)
                cells = {key: whole[i] for key, i in self._positions.items() if whole[i].strip()}
                if "salt" in self._positions and cells.get("salt", above.get("salt")) == above.get(
                    "salt"
                ):
                    cells = above | cells
                above = {key: cells[key] for key in _IDENTITY if key in cells}
                conditions, point = self._conditions(cells), self._point(cells)
            except (InputError, SheetError) as error:
                column = (
                    f", column {self.sheet.header[self._positions[self._column]]}"
                    if self._column
                    else ""
                )
                self.problems.append(f"line {line}{column}: {error}")
                continue
            arguments = found.setdefault(tuple(conditions.items()), conditions)
            for name, value in point.items():
                arguments.setdefault(name, []).append(value)
        return list(found.values())
