"""A sheet of compositions, with a column for each ion or for each salt."""

import re
import unicodedata
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from clustermc.support.laboratory import formulas
from clustermc.support.sheets import quantities
from clustermc.support.sheets.headers import Meaning, Quantity, Unit, meaning
from clustermc.support.sheets.reading import read_sheet
from clustermc.support.sheets.records import Record, Records
from thermo.errors import InputError
from thermo.salts.columns import MOLAL, MOLAR, SOLUTION_DENSITY

_AMOUNT = Quantity("amount", "amount", MOLAL | MOLAR)
_PREFIX = re.compile(r"(?i:(?P<word>molality|molarity|conc\w*\.?)( of)?)[ _]+|(?P<letter>[cm])[_(]")
_CHARGE = r"(?P<charge>\s?[\^(]?\{?(\d?[+-]{1,3}|[+-]\d)(?![\w.])[})]?)?"
_OF = "amount of "


def unit_named(text: str) -> Unit | None:
    """A unit of concentration, by any of its spellings."""
    meant = meaning(f"amount ({text})", (_AMOUNT,))
    return meant.unit if meant else None


def _split(header: str, name: str) -> tuple[str, str] | None:
    """The charge and the unit that a header gives with this name, if it has that name."""
    text = unicodedata.normalize("NFKC", header).replace("\u2212", "-").strip()
    prefix = _PREFIX.match(text)
    text = text[prefix.end() if prefix else 0 :]
    found = re.fullmatch(
        rf"\[?{re.escape(name)}{_CHARGE}(\(aq\))?[\])]?(?P<unit>[\s_(\[/,].*)?", text, re.I | re.S
    )
    if not found:
        return None
    word = (prefix["word"] or prefix["letter"]).lower() if prefix else ""
    implied = {"molality": "mol/kg", "m": "mol/kg", "molarity": "mol/L", "c": "mol/L"}.get(word, "")
    return found["charge"] or "", (found["unit"] or "").strip(" _()[]/,\n") or implied


def _charge(text: str) -> int:
    digit, signs = re.search(r"\d", text), re.findall("[+-]", text)
    return (int(digit[0]) if digit else len(signs)) * (1 if signs[0] == "+" else -1)


def _of_component(charges: dict[str, float | None], header: str) -> Meaning | None:
    """A header such as `Na`, `Ca2+ (mM)`, `[Cl-]` or `NaCl, mol/kg`."""
    for name in sorted(charges, key=lambda name: (name not in header, -len(name))):
        if parts := _split(header, name):
            charge, written = parts
            if charge and charges[name] not in (None, _charge(charge)):
                raise InputError(f"the column {header!r} has another charge than the ion {name}")
            unit = unit_named(written) if written else None
            return Meaning(_OF + name, unit, "" if unit else written)
    return None


def _refuse_strangers(headers: list[str]) -> None:
    """A column that is not used must not be that of an ion or a salt."""
    for header in headers:
        for name in re.findall(r"[A-Z][A-Za-z]*\d?(?=\d?[+-])|[A-Z][\w()]*(?<!\()", header)[:1]:
            for each in name, name.rstrip("123456789"), name.partition("_")[0]:
                is_known = formulas.is_ion(each) or formulas.ions_of(each)
                if is_known and (parts := _split(header, each)) and (each != "I" or parts[0]):
                    raise InputError(
                        f"the column {header!r} gives {each}, which is not in the mixture: add it "
                        "there, or rename the column"
                    )


class Compositions:
    """The rows of a file.

    Args:
        charges: of each component by its name, or None for a salt.
        optional: a component that needs no column, since it will balance the others.
        unit: of the columns that name none.
    """

    def __init__(
        self,
        path: Path,
        charges: dict[str, float | None],
        optional: str | None,
        unit: Unit,
        trust_units: bool,
        *how: str | None,
    ) -> None:
        own = Quantity("component", "", recognise=partial(_of_component, charges))
        known = (own, SOLUTION_DENSITY, *quantities.SOLVENT)
        self._sheet = sheet = read_sheet(path, known, *how)
        self._others = [
            i for i, name in enumerate(sheet.header) if name and i not in sheet.meanings
        ]
        _refuse_strangers([sheet.header[i] for i in self._others])
        self.records = records = Records(sheet, known[1:], trust_units)
        records.account = records.account.replace("; not used:", "; copied:")
        self._keys, self._optional = [_OF + name for name in charges], f"{_OF}{optional}"
        if lacking := [n for n in charges if _OF + n not in records.positions and n != optional]:
            raise InputError(f"{path.name} has no column for {', '.join(lacking)}")
        units = {k: sheet.meanings[i].unit for k, i in records.positions.items() if k in self._keys}
        if None in units.values():
            records.note(f"a column with no unit is taken in {unit.symbol}: --unit changes that")
        self._factors = {key: 1.0 if each else unit.factor for key, each in units.items()}
        scales = {(each or unit) in MOLAL.values() for each in units.values()}
        if len(scales) != 1:
            raise InputError("the columns must be all molalities or all molarities")
        self.scale = "molality" if scales.pop() else "molarity"

    def arguments(self, row: Record) -> dict[str, Any]:
        """Those of `Electrolyte.state` for one row."""
        wanted = [key for key in self.records.positions if key in (*self._keys, "solution_density")]
        if empty := [key for key in wanted if key not in row.values and key != self._optional]:
            raise InputError(f"no value for the {empty[0].replace('_', ' ')}: fill the cell")
        values = np.array([row.values.get(k, 0) * self._factors.get(k, 1) for k in self._keys])
        return {self.scale: values} | {k: row.values[k] for k in wanted if k not in self._keys}

    def copied(self, lines: Sequence[int]) -> dict[str, Any]:
        """The number of each of these lines, and its cells in the columns that were not used."""
        sheet, rows = self._sheet, dict(self._sheet.rows)
        return {"line": np.array(lines)} | {
            f"{sheet.header[i]} (given)": np.array(
                [sheet.copied(sheet.cells(rows[n])[i]) for n in lines]
            )
            for i in self._others
        }
