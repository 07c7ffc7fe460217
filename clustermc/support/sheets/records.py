"""A sheet with one record in each row, and the solvents that its rows describe."""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from clustermc.errors import ClusterMCError, InputError
from clustermc.support.laboratory import solvents
from clustermc.support.laboratory.solvents import Medium, medium
from clustermc.support.sheets import quantities
from clustermc.support.sheets.cells import is_missing, value_and_error
from clustermc.support.sheets.headers import Quantity, mentions
from clustermc.support.sheets.sheet import Sheet, has_number
from clustermc.support.sheets.titles import named_in

_TEXT = "salt", "solvent", "scale", "charges", "z+", "z-"
_SATURATED = re.compile(r"p?_?sat(\.|urated|uration)?|svp", re.IGNORECASE)
_ARGUMENTS = {
    "T": "kelvin",
    "pressure": "bar",
    "dielectric": "dielectric",
    "density": "density",
    "solvent": "solvent",
}


class Record(NamedTuple):
    """A row's values by quantity, in its first unit. An error in a cell is under KEY_error."""

    line: int
    values: dict[str, Any]


class Records:
    """The rows of a sheet. `problems` has those that cannot be read, and `notes` all else.

    Raises:
        InputError: a header seems to give one of the quantities that `matter`, and is not clear.
    """

    def __init__(self, sheet: Sheet, matter: Iterable[Quantity], trust_units: bool) -> None:
        self._sheet, self._trust_units = sheet, trust_units
        self.positions = sheet.positions(sheet.meanings)
        self._units = {key: sheet.meanings[i].unit for key, i in self.positions.items()}
        self._check_header(matter)
        uses = {i: (key, self._units[key]) for key, i in self.positions.items()}
        self.account = sheet.account(uses, "not used")
        self.rows: list[Record] = []
        self.problems: list[str] = []
        self.notes: list[str] = []
        self.titles = [" ".join(cells).strip("# ") for _, cells in sheet.titles]
        for line, row in sheet.rows:
            is_text = sum(bool(cell.strip()) for cell in row) == 1 < len(
                self.positions
            ) and not has_number(row)
            if is_text or not sheet.is_data(row):
                self.notes.append(f"line {line}: a total, a comment or a header, which is left out")
                continue
            try:
                self.rows.append(Record(line, self._values(sheet.cells(row))))
            except InputError as error:
                self.problems.append(f"line {line}: {error}")

    def _check_header(self, matter: Iterable[Quantity]) -> None:
        header = self._sheet.header
        for quantity in (each for each in matter if each.key not in self.positions):
            for name in (n for i, n in enumerate(header) if i not in self._sheet.meanings):
                if mentions(name, quantity):
                    raise InputError(
                        f"the column {name!r} seems to give {quantity.key}, but is not understood: "
                        "correct its header, or rename it"
                    )
        if self._units.get("T") == quantities.REDUCED:
            raise InputError("the temperature must be in K or °C, and not reduced")
        if "T" in self._units:
            self._units["T"] = self._units["T"] or quantities.KELVIN
        if "pressure" in self._units and self._units["pressure"] is None:
            name = header[self.positions["pressure"]]
            raise InputError(
                f"the column {name!r} needs a unit, as in '{name} (bar)' or '{name} (MPa)'"
            )

    def _values(self, cells: list[str]) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for key, position in self.positions.items():
            if is_missing(cell := cells[position]):
                continue
            if key in _TEXT:
                values[key] = cell.strip()
            elif key == "pressure" and _SATURATED.fullmatch(cell.strip()):
                values[key] = "saturation"
            else:
                try:
                    value, error = value_and_error(self._sheet, cell)
                    values[key] = quantities.converted(
                        key, value, self._units[key], self._trust_units
                    )
                except InputError as fault:
                    raise InputError(f"column {self._sheet.header[position]}: {fault}") from None
                if error is not None:
                    values[f"{key}_error"] = error
        return values

    def note(self, text: str) -> None:
        """Tell something once."""
        if text not in self.notes:
            self.notes.append(text)

    def _kelvin_without_column(self) -> float:
        said = {v for title in self.titles for key, v in named_in(title, True) if key == "kelvin"}
        if len(said) > 1:
            raise InputError("the titles name several temperatures: add a column, or give --kelvin")
        kelvin = said.pop() if said else solvents.ROOM
        self.note(f"no column or flag gives the temperature, so it is taken as {kelvin:g} K")
        return float(kelvin)

    def with_solvents(self, flags: dict[str, Any]) -> list[tuple[Record, Medium]]:
        """Each row with its solvent. `flags`, the arguments of `medium`, fill in what it lacks."""
        if "T" not in self.positions and "kelvin" not in flags:
            flags = flags | {"kelvin": self._kelvin_without_column()}
        found = []
        for row in self.rows:
            own = {name: row.values[key] for key, name in _ARGUMENTS.items() if key in row.values}
            given = flags | own
            if "dielectric" in given and not solvents.is_known(given.get("solvent", "water")):
                given = {name: v for name, v in given.items() if name not in ("solvent", "bar")}
            try:
                if "kelvin" not in given:
                    raise InputError("no value for T: fill the cell, or give --kelvin")
                found.append((row, medium(**given)))
            except ClusterMCError as error:
                self.problems.append(f"line {row.line}: {error}")
            else:
                if not given.keys() & {"dielectric", "solvent"}:
                    self.note("where no solvent or dielectric constant is given, it is water")
        return found


def stacked(media: list[Medium]) -> Medium:
    """Single states as one array of them. It has a pressure and a density only if all have."""
    values: dict[str, Any] = {}
    for name in "kelvin", "bar", "dielectric", "density":
        each = [getattr(one, name) for one in media]
        values[name] = None if None in each else np.array(each)
    names = {one.name for one in media}
    note = max(one.note for one in media)
    return Medium(names.pop() if len(names) == 1 else "several solvents", **values, note=note)
