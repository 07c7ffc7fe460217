"""A file of measured activity coefficients, for one salt or several.

It is read from the top. Each line is a header, a row of data or text, and a row takes what it lacks
from the rows and the text above it. Text that names a temperature or a substance which no row then
has is an error.
"""

import math
import re
import unicodedata
from dataclasses import replace
from typing import Any

from clustermc.support.display.printing import printable
from clustermc.support.laboratory.charges import charge_pair
from clustermc.support.laboratory.formulas import charges_of
from clustermc.support.sheets import quantities
from clustermc.support.sheets.cells import is_missing, is_value, value_and_error
from clustermc.support.sheets.headers import Quantity, meaning
from clustermc.support.sheets.quantities import KELVIN, REDUCED
from clustermc.support.sheets.sheet import NUMBER, Sheet
from clustermc.support.sheets.titles import named_in
from thermo.errors import InputError
from thermo.salts import columns
from thermo.salts.columns import LOGARITHMS, QUANTITIES
from thermo.salts.fit import MOST_POINTS
from thermo.salts.salt import KELVIN as ROOM
from thermo.salts.salt import checked_charges

#: The columns that say which salt and solvent a row belongs to, and the flag for each.
_CHARGES = {"z": "z", "q0": "q0", "z+": "charges", "z-": "charges", "charges": "charges"}
_SOLVENT = {"T": "kelvin", "dielectric": "dielectric", "density": "density"}
_OSMOTIC = "osmotic_coefficient"
_IDENTITY = {"salt": "name"} | _CHARGES | _SOLVENT


def _folded(name: Any) -> str:
    return "".join(unicodedata.normalize("NFKC", str(name)).casefold().split())


def _parts(sheet: Sheet, known: tuple[Quantity, ...]) -> list[Sheet]:
    """A sheet for each header in the file."""

    def is_header(cells: list[str]) -> bool:
        if any(map(is_value, cells)):
            return False
        keys = [meant.key for cell in cells if (meant := meaning(cell, known))]
        return "concentration" in keys and len(keys) > 1

    starts = [i for i, (_, row) in enumerate(sheet.rows) if is_header(row)]
    first, *others = (sheet.rows[a:b] for a, b in zip([0, *starts], [*starts, None], strict=True))
    return [replace(sheet, rows=first), *(Sheet.of(r, known, sheet.delimiter) for r in others)]


class _Table:
    """The columns under one header, and what a row's cells mean."""

    def __init__(self, sheet: Sheet, file: "Measurements") -> None:
        self.sheet, self._file, self.positions = sheet, file, columns.positions(sheet)
        self._units = {key: sheet.meanings[i].unit for key, i in self.positions.items()}
        if "T" in self._units:
            self._units["T"] = self._units["T"] or KELVIN
        self.activities = {k: both for k in self.positions if (both := columns.form_and_salt(k))}
        self.extras = [each.key for each in columns.EXTRAS if each.key in self.positions]
        if not self.activities and _OSMOTIC in self.extras:
            self.activities = {_OSMOTIC: (_OSMOTIC, "")}
        self.column = ""  # The one that is being read, for an error's message.
        keys, salts = self.positions.keys(), [_folded(s) for _, s in self.activities.values()]
        is_clear = len(set(salts)) == len(salts) > 0 and (all(salts) or len(salts) == 1)
        if self._units.get("concentration") is None or not is_clear:
            raise InputError(
                "a fit needs a column of molality or molarity, and one of gamma for each salt (the "
                f"columns are {', '.join(map(repr, sheet.header))})"
            )
        if len(keys & {"z+", "z-"}) == 1 or self._units.get("T") == REDUCED:
            raise InputError("a fit needs both z+ and z- or neither, and a temperature in K or °C")
        if len(salts) > 1 and keys & {"gamma_error", "salt", *_CHARGES, *self.extras}:
            raise InputError(
                "with a column for each salt, none can give a salt, charge or error, "
                "or any other property of one"
            )
        uses = {i: (k, self._units[k]) for k, i in self.positions.items()}
        self.account = sheet.account(uses, "not used")

    def number(self, key: str, cells: dict[str, str]) -> float:
        self.column = key
        value = value_and_error(self.sheet, cells[key])[0]
        return quantities.converted(key, value, self._units[key], self._file.trust_units)

    def charges(self, line: int, name: str, cells: dict[str, str]) -> tuple[int, int]:
        flags, known = self._file.flags, charges_of(name)
        checked = charge_pair if self._file.takes_extras else checked_charges
        self.column = next((k for k in ("z+", "charges", "z", "salt") if k in self.positions), "")
        if cells.keys() & {"z+", "z-"}:
            cation, anion = quantities.charges(self.sheet, cells.get("z+", ""), cells.get("z-", ""))
            found = checked((cation, -anion))
        elif "charges" in cells or ("z" not in cells and "charges" in flags):
            found = checked(cells.get("charges") or flags["charges"])
        elif "z" in cells or "z" in flags:
            if "q0" in self.positions and "q0" not in cells.keys() | flags.keys():
                raise InputError("no value for q0")
            z, q0 = (self.number(k, cells) if k in cells else flags.get(k, 1) for k in ("z", "q0"))
            found = checked((z * q0, -q0))
        elif known:
            return checked(known)
        else:
            raise InputError(f"no charges for {name or 'the salt'}: give z+ and z-, or --charges")
        if known and sorted(map(abs, known)) != sorted(map(abs, found)):
            self._file.remark(line, f"{name} has the charges {known}, but {found} are used")
        return found

    def solvent(self, line: int, cells: dict[str, str], others: dict[str, Any]) -> dict[str, float]:
        found = {}
        for key, name in _SOLVENT.items():
            self.column = key if key in self.positions else ""
            if key in cells or name in others:
                found[name] = round(self.number(key, cells), 9) if key in cells else others[name]
            elif self.column == "T":
                raise InputError("no value for T: fill the cell, or give --kelvin")
            elif self.column:
                self._file.remark(line, f"an empty cell of {key} takes water's value")
        return found

    def point(self, key: str, cells: dict[str, str]) -> dict[str, Any]:
        scale = "molality" if self._units["concentration"] in columns.MOLAL.values() else "molarity"
        if (amount := self.number("concentration", cells)) < 0:
            raise InputError(f"{scale} must be positive, got {amount:g}")
        more = {each: self.number(each, cells) if each in cells else None for each in self.extras}
        if _OSMOTIC in cells:
            own = value_and_error(self.sheet, cells[_OSMOTIC])[1]
            more[f"{_OSMOTIC}_error"] = more.get(f"{_OSMOTIC}_error") or own
        if _OSMOTIC in more:
            more = dict.fromkeys([f"{_OSMOTIC}_error", *more]) | more
        if key == _OSMOTIC or key not in cells:
            return {scale: amount, "gamma": None, "gamma_error": None} | more
        self.column, form = key, self.activities[key][0]
        gamma, error = value_and_error(self.sheet, cells[key])
        if form in LOGARITHMS:
            factor = LOGARITHMS[form][1]
            gamma = math.exp(min(factor * gamma, 300))
            error = error and abs(factor) * error * gamma
        error = self.number("gamma_error", cells) if "gamma_error" in cells else error
        if gamma <= 0 or (error is not None and error <= 0):
            raise InputError(f"gamma and its error must be positive, got {cells[key].strip()}")
        return {scale: amount, "gamma": gamma, "gamma_error": error} | more


class Measurements:
    """A sheet's rows as the arguments of `fit_contact_distance`, in `salts`.

    `flags` stand in for what the file does not give. `problems` lists the rows that could not be
    read, and `notes` says what else was left out or filled in. With `takes_extras` they are the
    arguments of `fit_salt`.
    """

    def __init__(
        self,
        sheet: Sheet,
        flags: dict[str, Any],
        trust_units: bool = False,
        takes_extras: bool = False,
    ) -> None:
        self.flags, self.trust_units, self.takes_extras = flags, trust_units, takes_extras
        known = columns.WITH_EXTRAS if takes_extras else QUANTITIES
        self.problems: dict[str, None] = {}
        self._remarks: dict[str, list[int]] = {}
        self._fits: dict[Any, dict[str, Any]] = {}
        self._above: dict[str, str] = {}  # The last row's cells of `_IDENTITY`.
        self._titled: dict[str, Any] = {}  # The name and the temperature that text has given.
        self._fresh: dict[str, Any] = {}  # What text has given since the last row.
        self._named: list[tuple[int, int, str, Any]] = []  # With its line, and the last row's.
        self._used: dict[tuple[str, str], int] = {}  # The last line of a row that has it.
        self._points: list[int] = []  # So far, of each salt that the last row added to.
        self._last, self._count = (0, math.inf), 0  # A row's line and concentration; the tables.
        tables = [_Table(part, self) for part in _parts(sheet, known)]
        self.account = "; then ".join(dict.fromkeys(table.account for table in tables))
        for line, row in sheet.titles:
            self._text(line, row)
        for table in tables:
            self._read_rows(table)
        for line, since, key, value in self._named:
            if self._used.get((key, _folded(value)), -1) < since:
                what = f"{value:g} K" if key == "kelvin" else value
                raise InputError(
                    f"line {line} names {what}, which no row beside or below it has: give each its "
                    "own title or a column (a solvent needs --dielectric), or remove the line"
                )
        self.salts = [self._finished(fit, count) for (count, *_), fit in self._fits.items()]
        self.notes = [
            f"line {', '.join(map(str, lines[:6]))}{', ...' if lines[6:] else ''}: {text}"
            for text, lines in self._remarks.items()
        ]

    def remark(self, line: int, text: str) -> None:
        """Note something about a line. Equal remarks are told once."""
        self._remarks.setdefault(text, []).append(line)

    def _names(self, line: int, row: list[str]) -> list[tuple[str, Any]]:
        # A title that has a decimal comma, as in "298,15 K", may have been split at it.
        joined = re.sub(r"(?<=\d)\0(?=\d)", ",", "\0".join(row)).replace("\0", " ")
        try:
            return named_in(joined.strip("# :"), self.trust_units)
        except InputError as error:
            raise InputError(f"line {line}: {error}") from None

    def _text(self, line: int, row: list[str]) -> None:
        named = self._names(line, row)
        self._named += [(line, self._last[0], *each) for each in named]
        self._fresh |= {"title": " ".join(row).strip("# :")} | dict(named)
        said = " and ".join(f"{v:g} K" if key == "kelvin" else v for key, v in named)
        self.remark(line, f"a title that gives {said}" if said else "a title, comment or footnote")

    def _read_rows(self, table: _Table) -> None:
        """Once a salt has more points than a fit takes, its further rows are passed over."""
        places = [i for key, i in table.positions.items() if key in _IDENTITY]
        amount, full = table.positions["concentration"], None
        for line, row in table.sheet.rows:
            identity = [row[i : i + 1] for i in places]
            follows = line == self._last[0] + 1 and row[amount:] and is_value(row[amount])
            if follows and identity == full:
                self._last = line, self._last[1]
                continue
            self._points = []
            self._read(table, line, row)
            is_full = len(self._points) == len(table.activities) and min(self._points) > MOST_POINTS
            full = identity if is_full else None

    def _read(self, table: _Table, line: int, row: list[str]) -> None:
        amount = row[table.positions["concentration"] :][:1]
        if not (amount and is_value(amount[0])):
            named, filled = dict(self._names(line, row)), [c.strip() for c in row if c.strip()]
            has_numbers = any(
                NUMBER.match(row[i].strip()) for i in table.positions.values() if row[i:]
            )
            is_name = len(filled) == 1 and table.positions.get("salt") == len(row) - 1
            is_name = is_name and not named and filled[0][0].isalpha() and table.sheet.is_data(row)
            if "kelvin" in named or not (has_numbers or is_name):
                self._text(line, row)
                return
        if not table.sheet.is_data(row):
            self.remark(line, "a total or a comment, which is left out")
            return
        cells = None
        for key in table.activities:
            table.column = ""
            try:
                cells = cells or self._filled(table, line, row)
                self._add(table, line, key, cells)
            except InputError as error:
                header = table.column and table.sheet.header[table.positions[table.column]]
                problem = f"line {line}{header and f', column {header}'}: {error}"
                self.problems[problem] = None

    def _filled(self, table: _Table, line: int, row: list[str]) -> dict[str, str]:
        """A row's cells. An empty one of `_IDENTITY` takes the value above, within one salt."""
        whole, fresh = table.sheet.cells(row), self._fresh
        cells = {key: whole[i] for key, i in table.positions.items() if not is_missing(whole[i])}
        if "concentration" in cells:
            here = line, table.number("concentration", cells)
            starts_again = here[0] > self._last[0] + 1 and here[1] <= self._last[1]
            if starts_again and "salt" not in table.positions:  # This is another table.
                self._count += 1
                if "kelvin" not in fresh:
                    self._titled["name"] = fresh.get("title", "") if self._last[0] else ""
            self._last = here
        self._titled, self._fresh = self._titled | fresh, {}
        salt = cells.get("salt", fresh.get("name"))
        if salt and _folded(salt) != _folded(self._above.get("salt")):
            self._above = {}
        for key, flag in _IDENTITY.items():
            if key in table.positions and key not in cells and flag not in fresh:
                has_flag = flag in self.flags
                if key in self._above and ("salt" in table.positions or not has_flag):
                    cells[key] = self._above[key]
                    self.remark(line, f"an empty cell of {key} takes the value above it")
                elif has_flag and flag not in self._titled:
                    self.remark(line, f"an empty cell of {key} takes --{flag}")
        self._above = {key: cells[key] for key in _IDENTITY if key in cells}
        return cells

    def _add(self, table: _Table, line: int, key: str, cells: dict[str, str]) -> None:
        salt = table.activities[key][1] or cells.get("salt", self._titled.get("name", "")).strip()
        name = printable(salt)
        solvent = table.solvent(line, cells, self.flags | self._titled)
        used = {"name": salt, "kelvin": solvent.get("kelvin", ROOM)}
        used["solvent"] = "dielectric" in solvent and self._titled.get("solvent")
        self._used |= {(kind, _folded(value)): line for kind, value in used.items()}
        if not cells.keys() & {key, _OSMOTIC} or "concentration" not in cells:
            self.remark(line, f"a value is missing, so {name or 'the salt'} has no point")
            return
        density = solvent.pop("density", None)
        conditions = {"charges": table.charges(line, name, cells)} | solvent
        point = table.point(key, cells) | {"density": density, "line": line}
        identity = self._count, _folded(name), *conditions.items(), *point
        arguments = self._fits.setdefault(identity, {"name": name} | conditions)
        for argument, value in point.items():
            arguments.setdefault(argument, []).append(value)
        amounts = arguments.get("molality") or arguments["molarity"]
        self._points.append(len(amounts) - amounts.count(0))

    def _finished(self, fit: dict[str, Any], count: int) -> dict[str, Any]:
        """The arguments for one salt, which has errors and a density only if every point agrees."""
        fit["name"] = fit["name"] or (f"table {count}" if self._count > 1 else "")
        line, densities = fit.pop("line")[0], fit["density"]
        measured = [key for key in ("gamma", _OSMOTIC) if any(fit.get(key, ()))]
        errors = [e for k in measured for v, e in zip(fit[k], fit[f"{k}_error"], strict=True) if v]
        if any(errors) and not all(errors):
            self.remark(line, "only some points of this salt have errors, so none is used")
        for key in fit.keys() & {"gamma", _OSMOTIC}:
            fit[key] = fit[key] if key in measured else None
            fit[f"{key}_error"] = fit[f"{key}_error"] if fit[key] and all(errors) else None
        if len(set(densities)) > 1:
            is_used = self.takes_extras and "solution_density" not in fit
            use = "" if is_used else ", and is not used"
            self.remark(line, f"the density changes, so it is the solution's{use}")
            fit |= {"solution_density": densities} if is_used else {}
            densities = [self.flags.get("density")]
        if None in fit.get("solution_density", ()):
            self.remark(line, "a point of this salt lacks the solution's density, so none is used")
            del fit["solution_density"]
        if len(masses := set(fit.pop("molar_mass", ())) - {None}) > 1:
            raise InputError(f"line {line}: the molar mass of {fit['name']} changes")
        return fit | {"density": densities[0]} | ({"molar_mass": masses.pop()} if masses else {})
