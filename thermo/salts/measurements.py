"""A file of measured activity coefficients, for one salt or several."""

import math
import unicodedata
from dataclasses import dataclass, field, replace
from typing import Any

from clustermc.errors import InputError as SheetError
from clustermc.support.display.printing import printable
from clustermc.support.sheets import quantities
from clustermc.support.sheets.quantities import KELVIN, REDUCED
from clustermc.support.sheets.sheet import Sheet
from thermo.errors import InputError
from thermo.salts import columns
from thermo.salts.columns import LOGARITHMS, QUANTITIES, form_and_salt, is_missing, value_and_error
from thermo.salts.formulas import charges_of
from thermo.salts.salt import checked_charges
from thermo.salts.stacked import tables_in

__all__ = ["QUANTITIES", "Measurements"]

#: The columns that say which salt and solvent a row belongs to, and the flag for each.
_IDENTITY = {
    "salt": "",
    "z": "z",
    "q0": "q0",
    "z+": "charges",
    "z-": "charges",
    "charges": "charges",
    "T": "kelvin",
    "dielectric": "dielectric",
    "density": "density",
}
_CHARGES = {"z", "q0", "z+", "z-", "charges"}
Fits = dict[Any, dict[str, Any]]


def _folded(name: str) -> str:
    return "".join(unicodedata.normalize("NFKC", name).casefold().split())


class _Table:
    """Reads the rows of one table."""

    def __init__(self, sheet: Sheet, name: str, file: "Measurements") -> None:
        self._sheet, self._name, self._file = sheet, name, file
        self._positions = columns.positions(sheet)
        self._units = {key: sheet.meanings[i].unit for key, i in self._positions.items()}
        if "T" in self._units:
            self._units["T"] = self._units["T"] or KELVIN
        self._activities = {key: both for key in self._positions if (both := form_and_salt(key))}
        self._column = ""
        self._above: dict[str, str] = {}
        self._check_columns()

    def _check_columns(self) -> None:
        keys, listed = self._positions.keys(), ", ".join(map(repr, self._sheet.header))
        salts = [_folded(salt) for _, salt in self._activities.values()]
        is_clear = len(set(salts)) == len(salts) > 0 and (all(salts) or len(salts) == 1)
        if self._units.get("concentration") is None or not is_clear:
            raise InputError(
                "a fit needs a column of molality or molarity, and one of gamma for each salt (the "
                f"columns are {listed})"
            )
        has_formulas = "salt" in keys or all(salts) or charges_of(self._name)
        if not (
            keys & {"z", "charges", "z+"}
            or self._file.flags.keys() & {"z", "charges"}
            or has_formulas
        ):
            raise InputError(
                f"no charges: add the columns z+ and z-, or --charges (the columns are {listed})"
            )
        if len(keys & {"z+", "z-"}) == 1 or self._units.get("T") == REDUCED:
            raise InputError("a fit needs both z+ and z- or neither, and a temperature in K or °C")
        if len(salts) > 1 and keys & {"gamma_error", "salt", *_CHARGES}:
            raise InputError("with a column for each salt, none can give a salt, charge or error")

    @property
    def account(self) -> str:
        """Which columns are used as what."""
        uses = {i: quantities.described(k, self._units[k]) for k, i in self._positions.items()}
        return self._sheet.account(uses, "not used")

    def _number(self, key: str, cells: dict[str, str]) -> float:
        self._column = key
        value = value_and_error(self._sheet, cells[key])[0]
        return quantities.converted(key, value, self._units[key], self._file.trust_units)

    def _filled(self, line: int, row: list[str]) -> dict[str, str]:
        """A row's cells. An empty one of `_IDENTITY` takes the value above, within one salt."""
        whole = self._sheet.cells(row)
        cells = {key: whole[i] for key, i in self._positions.items() if not is_missing(whole[i])}
        if "salt" in cells and _folded(cells["salt"]) != _folded(self._above.get("salt", "")):
            self._above = {}
        empty = [key for key in _IDENTITY if key in self._positions and key not in cells]
        for key in empty:
            has_flag = _IDENTITY[key] in self._file.flags
            if key in self._above and ("salt" in self._positions or not has_flag):
                cells[key] = self._above[key]
                self._file.remark(line, f"an empty cell of {key} takes the value above it")
            elif has_flag:
                self._file.remark(line, f"an empty cell of {key} takes --{_IDENTITY[key]}")
        self._above = {key: cells[key] for key in _IDENTITY if key in cells}
        return cells

    def _charges(self, line: int, name: str, cells: dict[str, str]) -> tuple[int, int]:
        flags, known = self._file.flags, charges_of(name)
        self._column = next((k for k in ("z+", "charges", "z", "salt") if k in self._positions), "")
        if cells.keys() & {"z+", "z-"}:
            cation, anion = quantities.charges(
                self._sheet, cells.get("z+", ""), cells.get("z-", "")
            )
            found = checked_charges((cation, -anion))
        elif "charges" in cells or ("z" not in cells and "charges" in flags):
            found = checked_charges(cells.get("charges") or flags["charges"])
        elif "z" in cells or "z" in flags:
            if "q0" in self._positions and "q0" not in cells.keys() | flags.keys():
                raise InputError("no value for q0")
            z, q0 = (self._number(k, cells) if k in cells else flags.get(k, 1) for k in ("z", "q0"))
            found = checked_charges((z * q0, -q0))
        elif known:
            return checked_charges(known)
        else:
            raise InputError(f"no charges for {name or 'this row'}: give z+ and z-, or --charges")
        if known and sorted(map(abs, known)) != sorted(map(abs, found)):
            self._file.remark(
                line, f"{name} has the charges {known}, but {found} are given and used"
            )
        return found

    def _solvent(self, line: int, cells: dict[str, str]) -> dict[str, float]:
        found = {}
        for key in "T", "dielectric", "density":
            name = _IDENTITY[key]
            if key in cells:
                found[name] = round(self._number(key, cells), 9)
            elif name in self._file.flags:
                found[name] = self._file.flags[name]
            elif key in self._positions:
                self._column = key
                if key == "T":
                    raise InputError("no value for T: fill the cell, or give --kelvin")
                self._file.remark(line, f"an empty cell of {key} takes water's value")
        return found

    def _point(self, key: str, form: str, cells: dict[str, str]) -> dict[str, Any]:
        scale = "molality" if self._units["concentration"] in columns.MOLAL.values() else "molarity"
        if (amount := self._number("concentration", cells)) < 0:
            raise InputError(f"{scale} must be positive, got {amount:g}")
        self._column = key
        gamma, error = value_and_error(self._sheet, cells[key])
        if form in LOGARITHMS:
            factor = LOGARITHMS[form][1]
            gamma = math.exp(min(factor * gamma, 300))
            error = error and abs(factor) * error * gamma
        if gamma <= 0:
            raise InputError(f"gamma must be positive, got {gamma:g}")
        if "gamma_error" in cells:
            error = self._number("gamma_error", cells)
        if error is not None and error <= 0:
            raise InputError(f"gamma_error must be positive, got {error:g}")
        return {scale: amount, "gamma": gamma, "gamma_error": error}

    def _add(self, fits: Fits, line: int, key: str, cells: dict[str, str]) -> None:
        form, salt = self._activities[key]
        name = printable(salt or cells.get("salt", self._name).strip())
        if key not in cells or "concentration" not in cells:
            self._file.remark(line, f"a value is missing, so {name or 'the salt'} has no point")
            return
        conditions = {"charges": self._charges(line, name, cells)} | self._solvent(line, cells)
        density = conditions.pop("density", None)
        point = self._point(key, form, cells) | {"density": density}
        identity = _folded(name), *conditions.items(), *point
        arguments = fits.setdefault(identity, {"name": name} | conditions)
        for argument, value in point.items():
            arguments.setdefault(argument, []).append(value)

    def read_into(self, fits: Fits) -> None:
        """Add each point to its salt's fit, or else say what is wrong with it."""
        for line, row in self._sheet.rows:
            cells = None
            for key in self._activities:
                self._column = ""
                try:
                    cells = cells or self._filled(line, row)
                    self._add(fits, line, key, cells)
                except (InputError, SheetError) as error:
                    header = self._column and self._sheet.header[self._positions[self._column]]
                    problem = f"line {line}{header and f', column {header}'}: {error}"
                    self._file.problems += [problem] * (problem not in self._file.problems[-1:])


@dataclass
class Measurements:
    """A sheet's rows as the arguments of one fit for each salt.

    `flags` stand in for missing columns. `problems` lists the rows that could not be read, and
    `notes` says what else was left out or filled in.
    """

    sheet: Sheet
    flags: dict[str, Any]
    trust_units: bool = False
    problems: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._notes: list[str] = []
        self._remarks: dict[str, list[int]] = {}
        sheets = tables_in(self.sheet, self._notes) or [replace(self.sheet, rows=[])]
        names = [each.title if len(sheets) > 1 or charges_of(each.title) else "" for each in sheets]
        for index, name in enumerate(list(names)):
            if len(sheets) > 1 and (not name or [each.title for each in sheets].count(name) > 1):
                names[index] = f"{name} table {index + 1}".strip()
        self._tables = [_Table(*pair, self) for pair in zip(sheets, names, strict=True)]

    @property
    def account(self) -> str:
        """Which columns are used as what."""
        return "; then ".join(dict.fromkeys(table.account for table in self._tables))

    def remark(self, line: int, text: str) -> None:
        """Note something about a line. Equal remarks are told once."""
        self._remarks.setdefault(text, []).append(line)

    @property
    def notes(self) -> list[str]:
        """What was left out or filled in, once `salts` has been called."""
        notes = list(self._notes)
        for text, lines in self._remarks.items():
            more = f" and {len(lines) - 6} more" * (len(lines) > 6)
            notes.append(f"line {', '.join(map(str, lines[:6]))}{more}: {text}")
        return notes

    def salts(self) -> list[dict[str, Any]]:
        """The arguments of `fit_contact_distance`, in the order in which the salts first appear."""
        fits: Fits = {}
        for table in self._tables:
            table.read_into(fits)
        for arguments in fits.values():
            name = arguments["name"] or "the salt"
            errors, densities = arguments.pop("gamma_error"), set(arguments.pop("density"))
            if all(errors):
                arguments["gamma_error"] = errors
            elif any(errors):
                self._notes.append(f"only some points of {name} have errors, so none is used")
            if len(densities) > 1:
                self._notes.append(
                    f"the density changes between the rows of {name}, so it is the solution's; "
                    "the fit needs the solvent's, and does not use it"
                )
                densities = {self.flags.get("density")}
            if (density := densities.pop()) is not None:
                arguments["density"] = density
        return list(fits.values())
